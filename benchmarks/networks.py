"""Steady states of genome-scale networks: their speed beside release 0.1.0, and the gain from `start=`.

    python benchmarks/networks.py --data DATA                          everything (about 10 minutes)
    python benchmarks/networks.py --data DATA --only keep start        some parts
    python benchmarks/networks.py --data DATA --only keep --seeds 100  how rare a miss is

An instance is a network and a seed for its rate constants and initial state. Times are processor times on one thread,
from a loaded network to a checked result, and the two sides take turns. The records go to benchmarks/out/.
"""

import json
import math
import re
import sys
import tempfile
import time
from functools import cache
from pathlib import Path
from statistics import median

import numpy as np
from support.folders import data, out, parser_of
from support.isolation import Isolated, use_one_thread
from support.release import VERSION, Released

import steadystate

SETTINGS = {
    "keep": "totals kept",
    "first": "totals kept, each as the first solve of its network",
    "free": "totals free",
    "rcsn": "totals kept, --method rcsn",
    "open": "extracellular species fixed",
    "wide": "constants over 6 decades, concentrations over 5",
    "zeros": "85% of the species start at zero",
}
LARGEST = {"iML1515": "iML1515.json.gz", "Recon3D": "Recon3D.mat"}
CHANGES = ("one constant doubled", "a knock-out", "a knock-out that carried flux")
_EXTRACELLULAR = re.compile(r"(_e|_e0|_e_|\[e\]|_LSQBKT_e_RSQBKT_)$")
_SECONDS = 600
_SAME = 1e-6  # Of a log concentration, or of 1 if that is larger.


def standard_files():
    """The 13 SBML networks and iTZ479_v2."""
    return [*sorted(path.name for path in data("networks").glob("*.xml.gz")), "iTZ479_v2.mat"]


@cache
def network_of(file):
    return steadystate.load(data("networks", file))


def timed(network, **options):
    """The result, and a record of it."""
    started = time.process_time()
    result = steadystate.solve(network, **options)
    seconds = time.process_time() - started
    steady = result.status == "steady" and result.imbalance <= 1e-9
    return result, {"steady": steady, "seconds": seconds, "iterations": result.iterations, "message": result.message}


def solved(file, seed, setting):
    """The log concentrations of an instance, and its record."""
    if setting == "first":  # The solver keeps the structure of the last network, so give it another.
        steadystate.solve(steadystate.Network([[1], [0]], [[0], [1]]))
    network, options = _instance(network_of(file), seed, setting)
    result, record = timed(network, seed=seed, **options)
    return _logs(result), record


def _instance(network, seed, setting):
    generator, (m, n) = np.random.default_rng(seed), network.F.shape
    if setting == "open":
        return network, {"fix": [id_ for id_ in network.species if _EXTRACELLULAR.search(id_)]}
    if setting == "wide":
        w, x = generator.uniform(-7, 7, 2 * n), generator.uniform(-14, -2, m)
        return network.replace(log_rate_constants=w, initial=np.exp(x)), {}
    if setting == "zeros":
        return network.replace(initial=np.where(generator.random(m) < 0.85, 0.0, np.nan)), {}
    return network, {"free": {"totals": "free"}, "rcsn": {"method": "rcsn"}}.get(setting, {})


def _logs(result):
    return np.array(list(result.log_concentrations.values()))


def _same(first, second):
    return bool(np.allclose(first, second, rtol=_SAME, atol=_SAME))


def beside_release(title, files, seeds, setting, now, before):
    """Print a line for a group of instances, and one for each miss. Yields the records."""
    pairs = []
    for file in files:
        for seed in seeds:
            (logs, ours), (old_logs, theirs) = (
                side.call(_SECONDS, solved, file, seed, setting)[0] for side in (now, before)
            )
            pairs.append((ours, theirs, _same(logs, old_logs)))
            yield {"network": file, "seed": seed, "setting": setting, **ours, "release": theirs, "same": pairs[-1][2]}
            if not ours["steady"]:
                print(f"  missed {file}, seed {seed}: {ours['message']}")
    ours, theirs, same = zip(*pairs, strict=True)
    print(f"{title}, {SETTINGS[setting]}: {_gain(ours, theirs)}; the same state on {sum(same)}", flush=True)
    print(f"  now:   {_summary(ours)}\n  {VERSION}: {_summary(theirs)}", flush=True)


def from_start(files, seeds):
    """Change one reaction of each instance, and solve with and without the earlier result. Yields the records."""
    records = {change: [] for change in CHANGES}
    for file in files:
        for seed in seeds:
            for change, record in zip(CHANGES, _changed_solves(network_of(file), seed), strict=True):
                records[change].append(record)
                yield {"network": file, "seed": seed, "change": change, **record}
    for change, group in records.items():
        cold, stored = ([record[key] for record in group] for key in ("without", "from_file"))
        print(f"start= after {change}: {_gain(group, cold)}")
        print(f"  with:        {_summary(group)}\n  without:     {_summary(cold)}\n  from a file: {_summary(stored)}")
        comparable = [record["same"] for record in group if record["same"] is not None]
        print(f"  the same state with and without on {sum(comparable)} of the {len(comparable)} with the same totals")


def _changed_solves(network, seed):
    """A reaction with no flux is in no cycle. Without it there is one more total, which each start sets differently."""
    earlier, generator = steadystate.solve(network, seed=seed), np.random.default_rng([seed, len(network.species)])
    column = generator.integers(len(network.reactions))
    doubled = {f"{network.reactions[column]}.kf": 2 * math.exp(earlier.problem.model.log_rate_constants[column])}
    knocked = [
        generator.choice(ids) for ids in (network.reactions, [id_ for id_, flux in earlier.fluxes.items() if flux])
    ]
    with tempfile.TemporaryDirectory() as folder:
        earlier.save(stored := Path(folder, "earlier.json"))
        for change in ({"set": doubled}, *({"knock_out": [str(id_)]} for id_ in knocked)):
            (cold, without), (warm, record), (_, from_file) = (
                timed(network, seed=seed, start=start, **change) for start in (None, earlier, stored)
            )
            same_totals = all(earlier.fluxes[id_] for id_ in change.get("knock_out", ()))
            same = _same(_logs(warm), _logs(cold)) if same_totals else None
            yield {**record, "without": without, "from_file": from_file, "same": same}


def _gain(fast, slow):
    ratios = [other["seconds"] / one["seconds"] for one, other in zip(fast, slow, strict=True)]
    of_medians = median(record["seconds"] for record in slow) / median(record["seconds"] for record in fast)
    return f"{of_medians:.1f} times faster at the median (median ratio {median(ratios):.1f}, least {min(ratios):.1f})"


def _summary(records):
    seconds, iterations = ([record[key] for record in records] for key in ("seconds", "iterations"))
    return (
        f"{sum(record['steady'] for record in records)} of {len(records)} steady; median {1e3 * median(seconds):,.1f} "
        f"ms and {median(iterations):.0f} iterations; longest {max(seconds):.2f} s"
    )


def _records(parts, seeds):
    with Isolated() as now, Released() as before:
        for side in (now, before):
            side.call(_SECONDS, solved, "textbook.xml.gz", 0, "keep")  # Loads the kernels.
        for part in parts:
            if part in SETTINGS:
                yield from beside_release("14 networks", standard_files(), seeds, part, now, before)
            elif part in LARGEST:
                yield from beside_release(part, [LARGEST[part]], seeds, "keep", now, before)
    if "start" in parts:
        yield from from_start(standard_files(), seeds)


def main():
    parts, parser = [*SETTINGS, *LARGEST, "start"], parser_of(__doc__, release=True)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    options = parser.parse_args()
    records = list(_records(options.only, range(options.first_seed, options.first_seed + options.seeds)))
    out("networks.jsonl").write_text("".join(json.dumps(record) + "\n" for record in records))
    # Every one of these networks is reversible, and so has a steady state.
    return 0 if all(record["steady"] for record in records) else 1


if __name__ == "__main__":
    use_one_thread()
    sys.exit(main())
