"""The curated models with events, time or delay: a verdict for each, and libRoadRunner's word on those that settle.

    python benchmarks/timed_models.py --data FOLDER [--sample N] [NUMBER ...]

They are the models that biomodels/expected.json leaves out. The exit code is 1 if one crashes, or settles
where libRoadRunner does not and has no entry in timed_models.json, which explains the known differences.
"""

import json
import sys
import time
from collections import Counter
from pathlib import Path

import numpy as np
from support.collection import add_choice, chosen, expected, name_of, names, path_of, text_of
from support.folders import out, parser_of
from support.isolation import Isolated, NoAnswerError
from support.warming import warm_up

import steadystate

_SECONDS, _PEER_SECONDS = 15, 15
_DECADES = 8  # Beyond the time up to which the model was followed here.
_PEER_TOLERANCES = ((1e-10, 1e-14), (1e-8, 1e-11))  # The second is for a model on which it fails with the first.


def timed_models(arguments):
    return [path_of(name) for name in chosen([name for name in names() if name not in expected()], arguments)]


def solved(path):
    """The limit counts CPU time, so a busy machine changes no verdict."""
    started = time.process_time()
    row = {"model": name_of(path)}
    try:
        result = steadystate.solve(path, progress=lambda _: time.process_time() - started > _SECONDS - 1)
    except steadystate.Error as error:
        row |= {"verdict": "refused", "message": str(error).replace(str(path), path.name)}
    except Exception as error:  # A crash is a finding of this benchmark.
        row |= {"verdict": "crashed", "message": repr(error)}
    else:
        row |= {"verdict": f"{result.status}, {result.behaviour}", "message": result.message}
        row |= {"state": result.values | result.amounts, "followed_to": float(result.history.get("time", [0.0])[-1])}
    return row | {"seconds": time.process_time() - started}


def compared(path, state, followed_to, tolerances):
    """How libRoadRunner's course differs. None if it is at the state from one power of ten to the next, and stays
    there until a decade after `followed_to`, or for as long as it can go on."""
    import roadrunner

    runner = roadrunner.RoadRunner(text_of(path))
    ids, ours = list(state), np.array(list(state.values()))
    scale = np.nanmax(np.abs([*ours, *(runner[id_] for id_ in ids)]))
    runner.integrator.relative_tolerance, runner.integrator.absolute_tolerance = tolerances
    runner.integrator.maximum_num_steps = 50_000
    runner.timeCourseSelections = ids
    start, matches, difference = 0.0, 0, ""
    for end in (followed_to or 1.0) * 10.0 ** np.arange(-12, _DECADES + 1):
        try:
            theirs = np.array(runner.simulate(start, end, 101))[-1]
        except RuntimeError as error:
            return None if matches >= 2 else f"{difference}libRoadRunner fails before t = {end:.3g}: {str(error)[:40]}"
        start, scale = end, scale or np.nanmax(np.abs(theirs))  # A model may both start and end at zero.
        excess = np.abs(ours - theirs) / (1e-4 * np.abs(theirs) + 1e-8 * scale + 1e-300)
        excess = np.nan_to_num(np.where(np.isnan(ours) & np.isnan(theirs), 0.0, excess), nan=np.inf)
        worst = int(excess.argmax())
        difference = f"at t = {end:.3g}, {ids[worst]} is {theirs[worst]:.6g} there and {ours[worst]:.6g} here. "
        matches = matches + 1 if excess[worst] <= 1 else 0
        if matches >= 2 and end > 9 * followed_to:
            return None
    return difference


def _difference(process, path, row):
    for tolerances in _PEER_TOLERANCES:
        try:
            difference, _ = process.call(_PEER_SECONDS, compared, path, row["state"], row["followed_to"], tolerances)
        except NoAnswerError as error:
            difference = f"libRoadRunner fails: {error}"
        if "libRoadRunner fails" not in (difference or ""):
            break
    return difference


def measure(paths):
    """Print the figures. Returns whether every model ends in time, and each difference is explained."""
    explained = json.loads(Path(__file__).with_suffix(".json").read_text())
    warm_up()
    rows = []
    with Isolated() as process, open(out("timed_models.jsonl"), "w") as log:
        for path in paths:
            rows.append(row := solved(path))
            if row["verdict"] == "steady, settles":
                row["difference"] = _difference(process, path, row)
            print(json.dumps(row), file=log, flush=True)
    for row in rows:
        if row.get("difference"):
            print(row["model"], row["difference"], explained.get(row["model"], "NOT EXPLAINED"))
        elif row["verdict"] in ("crashed", "refused", "not_found, unknown"):
            print(row["model"], row["verdict"], row["message"])
    for verdict, count in Counter(row["verdict"] for row in rows).most_common():
        print(f"{count:4} {verdict}")
    seconds = [row["seconds"] for row in rows]
    print(f"{len(rows):4} models; CPU seconds: median {np.median(seconds):.2f}, longest {max(seconds):.1f}")
    differing = [row["model"] for row in rows if row.get("difference")]
    print(
        f"{sum('difference' in row for row in rows) - len(differing):4} of those that settle agree with libRoadRunner"
    )
    crashed = any(row["verdict"] == "crashed" for row in rows)
    return not crashed and max(seconds) <= _SECONDS and explained.keys() >= set(differing)


def main():
    parser = parser_of(__doc__)
    add_choice(parser)
    return int(not measure(timed_models(parser.parse_args())))


if __name__ == "__main__":
    sys.exit(main())
