"""Checked steady states of genome-scale networks, and their speed beside ../shared/sketch/balanced.py.

    python benchmarks/networks.py                              every instance, then the sketch (about 6 minutes)
    python benchmarks/networks.py --seeds 100 --only keep      how rare a miss is

An instance is a network and a seed for its rate constants and initial state. Times are processor times on one thread,
from a loaded network to a checked result. Each instance's record goes to benchmarks/out/networks.jsonl.
"""

import os

# Read by the BLAS when NumPy is first imported.
os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import argparse
import json
import re
import resource
import sys
import time
import types
from pathlib import Path
from statistics import median

import numpy as np

import steadystate
from steadystate.model.network_changes import changed

SHARED = Path(__file__).resolve().parents[2] / "shared"
OUT = Path(__file__).resolve().parent / "out"
SKETCH_TARGETS = {"keep": 10, "free": 3}
MOST_MEGABYTES = 500
SETTINGS = {
    "keep": "totals kept",
    "free": "totals free",
    "rcsn": "totals kept, --method rcsn",
    "open": "extracellular species fixed",
    "wide": "constants over 6 decades, concentrations over 5",
    "zeros": "85% of the species start at zero",
}
_EXTRACELLULAR = re.compile(r"(_e|_e0|_e_|\[e\]|_LSQBKT_e_RSQBKT_)$")


def standard_networks():
    """The 13 SBML networks and iTZ479_v2, by name."""
    paths = [*sorted((SHARED / "networks").glob("*.xml.gz")), SHARED / "networks" / "iTZ479_v2.mat"]
    return {path.name.split(".")[0]: steadystate.load(path) for path in paths}


def peak_megabytes():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def measure(network, seed, setting, **limits):
    network, options = _instance(network, seed, setting)
    started = time.process_time()
    result = steadystate.solve(network, seed=seed, **options, **limits)
    seconds = time.process_time() - started
    steady = result.status == "steady" and result.imbalance <= 1e-9
    return {"steady": steady, "seconds": seconds, "iterations": result.iterations, "message": result.message}


def _instance(network, seed, setting):
    generator, (m, n) = np.random.default_rng(seed), network.F.shape
    if setting == "open":
        return network, {"fix": [id_ for id_ in network.species if _EXTRACELLULAR.search(id_)]}
    if setting == "wide":
        w, x = generator.uniform(-7, 7, 2 * n), generator.uniform(-14, -2, m)
        return network.replace(log_rate_constants=w, initial=np.exp(x)), {}
    if setting == "zeros":
        return network.replace(initial=np.where(generator.random(m) < 0.85, 0.0, np.nan)), {}
    return network, {"keep": {}, "free": {"totals": "free"}, "rcsn": {"method": "rcsn"}}[setting]


def speedup_over_sketch(totals="keep", seeds=range(5), networks=None):
    """The sketch's median time over ours, on the same instances, taken in turns; then both medians, and its count.

    Ours includes finding the conservation laws, the check and the result. The sketch's leaves all three out.
    """
    sketch, networks = _sketch(), networks or standard_networks()
    solve = sketch.solve_kept if totals == "keep" else sketch.solve_free
    measure(steadystate.load("example:textbook"), 0, totals)
    ours, theirs, solved = [], [], 0
    for network in networks.values():
        prepared = sketch.Network((network.R - network.F).toarray()[~network.is_fixed])
        for seed in seeds:
            ours.append(measure(network, seed, totals)["seconds"])
            drawn, _ = changed(network, seed=seed)
            started = time.process_time()
            with np.errstate(all="ignore"):
                x, _ = solve(prepared, drawn.log_rate_constants, np.log(drawn.initial[~network.is_fixed]))
            theirs.append(time.process_time() - started)
            solved += x is not None
    return {
        "speedup": median(theirs) / median(ours),
        "our_seconds": median(ours),
        "sketch_seconds": median(theirs),
        "sketch_solved": solved,
        "instances": len(ours),
    }


def _sketch():
    """Run from its text, so that no bytecode is written beside it."""
    path, module = SHARED / "sketch" / "balanced.py", types.ModuleType("sketch")
    exec(compile(path.read_text(), str(path), "exec"), vars(module))
    return module


def _report(title, networks, seeds, setting, log):
    """Print one line for a group of instances, and one for each miss. Says whether all were solved."""
    records = [
        {"network": name, "seed": seed, "setting": setting, **measure(network, seed, setting)}
        for name, network in networks.items()
        for seed in seeds
    ]
    log.writelines(json.dumps(record) + "\n" for record in records)
    misses = [record for record in records if not record["steady"]]
    seconds, iterations = ([record[key] for record in records] for key in ("seconds", "iterations"))
    print(
        f"{title}, {SETTINGS[setting]}: {len(records) - len(misses)} of {len(records)} steady; median "
        f"{median(seconds):.2f} s and {median(iterations):.0f} iterations; most {max(seconds):.1f} s",
        flush=True,
    )
    for miss in misses:
        print(f"  missed {miss['network']}, seed {miss['seed']}: {miss['message']}")
    return not misses


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--only", nargs="+", choices=SETTINGS, help="these settings on the 14 networks, and no more")
    options = parser.parse_args()
    seeds, networks = range(options.first_seed, options.first_seed + options.seeds), standard_networks()
    measure(networks["textbook"], 0, "keep")  # Loads the kernels.
    OUT.mkdir(exist_ok=True)
    with (OUT / "networks.jsonl").open("w") as log:
        met = [_report("14 networks", networks, seeds, setting, log) for setting in options.only or SETTINGS]
        if options.only:
            return 0 if all(met) else 1
        for name, its_seeds in (("iML1515.json.gz", seeds), ("Ecoli_core_data.mat", [0])):
            network = {name: steadystate.load(SHARED / "networks" / name)}
            met += [_report(name, network, its_seeds, totals, log) for totals in SKETCH_TARGETS]
    print(f"peak memory: {peak_megabytes():.0f} MB (target: under {MOST_MEGABYTES})")
    met.append(peak_megabytes() < MOST_MEGABYTES)
    for totals, target in SKETCH_TARGETS.items():
        race = speedup_over_sketch(totals, seeds, networks)
        print(
            f"{SETTINGS[totals]}: {race['speedup']:.1f} times faster than the sketch (target {target}); medians "
            f"{race['our_seconds']:.3f} s and {race['sketch_seconds']:.2f} s; it solved {race['sketch_solved']}",
            flush=True,
        )
        met.append(race["speedup"] >= target)
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
