"""The curated models with events, time or delay: a verdict for each, and libRoadRunner's word on those that settle.

    python benchmarks/timed_models.py [NUMBER ...]

They are the models that ../shared/biomodels/expected.json leaves out. The exit code is 1 if one crashes, or settles
where libRoadRunner does not and has no entry in timed_models.json, which explains the known differences.
"""

import argparse
import gzip
import json
import signal
import sys
import time
from collections import Counter
from pathlib import Path

import numpy as np
import pebble
from analysis_parts.peers import silence

import steadystate

HERE = Path(__file__).resolve().parent
FOLDER = HERE.parents[1] / "shared" / "biomodels"
_SECONDS, _PEER_SECONDS = 15, 20
_DECADES = 8  # Beyond the time up to which the model was followed here.


def timed_models():
    listed = json.loads((FOLDER / "expected.json").read_text())
    return [path for path in sorted(FOLDER.glob("BIOMD*")) if not {path.name, _name(path)} & listed.keys()]


def _name(path):
    return path.name.split(".")[0]


def solved(path):
    """The limit counts CPU time, so a busy machine changes no verdict."""
    started = time.process_time()
    row = {"model": _name(path)}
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


def compared(path, state, followed_to):
    """How libRoadRunner's course differs. None if it is at the state for a whole decade after `followed_to`."""
    import roadrunner

    signal.setitimer(signal.ITIMER_PROF, _PEER_SECONDS)  # The process dies when it runs out.
    runner = roadrunner.RoadRunner(gzip.decompress(path.read_bytes()).decode())
    ids, ours = list(state), np.array(list(state.values()))
    sizes = np.abs([*ours, *(runner[id_] for id_ in ids)])
    runner.integrator.relative_tolerance, runner.integrator.maximum_num_steps = 1e-10, 1_000_000
    runner.integrator.absolute_tolerance = 1e-14
    runner.timeCourseSelections = ids
    start, matches, difference, scale = 0.0, 0, "", np.nanmax(sizes)
    for end in (followed_to or 1.0) * 10.0 ** np.arange(-12, _DECADES + 1):
        try:
            theirs = np.array(runner.simulate(start, end, 101))[-1]
        except RuntimeError as error:
            return f"{difference}libRoadRunner fails before t = {end:.3g}: {str(error)[:80]}"
        start = end
        excess = np.abs(ours - theirs) / (1e-4 * np.abs(theirs) + 1e-8 * scale + 1e-300)
        excess = np.nan_to_num(np.where(np.isnan(ours) & np.isnan(theirs), 0.0, excess), nan=np.inf)
        worst = int(excess.argmax())
        difference = f"at t = {end:.3g}, {ids[worst]} is {theirs[worst]:.6g} there and {ours[worst]:.6g} here. "
        matches = matches + 1 if excess[worst] <= 1 and end >= 0.99 * followed_to else 0
        if matches == 2:
            return None
    return difference


def measure(paths):
    """Print the figures. Returns whether the targets are met."""
    explained = json.loads((HERE / "timed_models.json").read_text())
    steadystate.solve(FOLDER.parent / "cases" / "late_event.xml")  # Loads the kernels.
    (HERE / "out").mkdir(exist_ok=True)
    rows = []
    with pebble.ProcessPool(1, initializer=silence) as pool, open(HERE / "out" / "timed_models.jsonl", "w") as out:
        for path in paths:
            rows.append(row := solved(path))
            if row["verdict"] == "steady, settles":
                try:
                    row["difference"] = pool.schedule(compared, [path, row["state"], row["followed_to"]]).result()
                except Exception as error:  # Whatever goes wrong in the peer is its answer.
                    row["difference"] = f"libRoadRunner gives no answer: {str(error)[:100]}"
            print(json.dumps(row), file=out, flush=True)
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
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("numbers", metavar="NUMBER", nargs="*", type=int, help="only the models with these numbers")
    numbers = parser.parse_args().numbers
    if not FOLDER.exists():
        parser.error(f"{FOLDER} is absent")
    return int(not measure([path for path in timed_models() if not numbers or int(_name(path)[5:]) in numbers]))


if __name__ == "__main__":
    sys.exit(main())
