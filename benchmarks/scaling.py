"""Time per iteration and memory as networks grow, from textbook to Recon3D and ten times iML1515.

    python benchmarks/scaling.py              one seed of each network, then four more of Recon3D (about 9 minutes)
    python benchmarks/scaling.py NAME SEED    one solve, as a line of JSON

Each solve has a process of its own, so that its peak memory can be told. Times are processor times on one thread.
"""

import os

# Read by the BLAS when NumPy is first imported.
os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import json
import subprocess
import sys
from statistics import mean
from unittest import mock

import numpy as np
import scipy.sparse as sp
from networks import OUT, SHARED, measure, peak_megabytes

import steadystate
from steadystate.solvers.network import factors, homotopy

COMMUNITY = "iML1515x10"
COMMUNITY_ITERATIONS = 400  # It is there for the cost of an iteration. Its path is longer than this.
NAMES = ("textbook", "iIT341", "iJR904", "iML1515", "Recon3D", COMMUNITY)
MEDIUM = ("glc__D", "o2", "co2", "h2o", "h", "nh4", "pi", "so4", "ac", "lac__D")
MOST_MEGABYTES = 2048


def community(member, count):
    """Copies of a network that share one medium. Each copy draws constants of its own."""
    outside = np.array([id_.removesuffix("_e") in MEDIUM for id_ in member.species])

    def joined(side):
        return sp.vstack([sp.hstack([side[outside]] * count), sp.block_diag([side[~outside]] * count)])

    return steadystate.Network(joined(member.F), joined(member.R))


def load(name):
    if name == COMMUNITY:
        return community(load("iML1515"), 10)
    return steadystate.load(next((SHARED / "networks").glob(f"{name}.*")))


def one_solve(name, seed):
    measure(load("textbook"), 0, "keep")  # Loads the kernels.
    idle, network, fills = peak_megabytes(), load(name), []

    def factored_and_counted(rows):
        found = factors.factored(rows)
        fills.extend([found.fill] if found else [])
        return found

    with mock.patch.object(homotopy, "factored", factored_and_counted):
        record = measure(network, seed, "keep", max_iterations=COMMUNITY_ITERATIONS if name == COMMUNITY else None)
    return {
        "name": name,
        "seed": seed,
        "shape": network.F.shape,
        "nonzeros": network.F.nnz + network.R.nnz,
        "fill": mean(fills),
        "megabytes": peak_megabytes(),
        "idle_megabytes": idle,
        **record,
    }


def row(record):
    each = record["seconds"] / record["iterations"]
    return (
        f"| {record['name']} | {record['seed']} | {record['shape'][0]:,} × {record['shape'][1]:,} "
        f"| {record['nonzeros']:,} | {record['fill']:,.0f} | {'yes' if record['steady'] else 'NO'} "
        f"| {record['iterations']} | {record['seconds']:.2f} | {1e3 * each:.1f} "
        f"| {1e9 * each / (record['nonzeros'] + record['fill']):.0f} "
        f"| {record['megabytes']:.0f} (+{record['megabytes'] - record['idle_megabytes']:.0f}) |"
    )


def main():
    if len(sys.argv) == 3:
        print(json.dumps(one_solve(sys.argv[1], int(sys.argv[2]))))
        return 0
    print("| Network | Seed | m × n | Nonzeros | Fill | Steady | Iterations | s | ms each | ns an entry | Peak MB |")
    print("|---" * 11 + "|")
    OUT.mkdir(exist_ok=True)
    met = True
    with (OUT / "scaling.jsonl").open("w") as log:
        for name, seed in [(name, 0) for name in NAMES] + [("Recon3D", seed) for seed in range(1, 5)]:
            line = subprocess.run(
                [sys.executable, __file__, name, str(seed)], stdout=subprocess.PIPE, check=True
            ).stdout
            log.write(line.decode())
            record = json.loads(line)
            print(row(record), flush=True)
            met &= (record["steady"] or name == COMMUNITY) and record["megabytes"] < MOST_MEGABYTES
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
