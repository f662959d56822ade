"""Time per iteration and memory as networks grow, from textbook to Recon3D and ten times iML1515.

    python benchmarks/scaling.py --data DATA

Each solve has a process of its own, so that its peak memory can be told. Times are processor times on one thread.
"""

import json
import resource
import sys
from statistics import mean
from unittest import mock

import numpy as np
import scipy.sparse as sp
from networks import network_of, timed
from support.folders import data, out, parser_of
from support.isolation import Isolated, use_one_thread

import steadystate
from steadystate.solvers.network import homotopy, jacobian_factors

COMMUNITY = "iML1515x10"
COMMUNITY_ITERATIONS = 400  # It is there for the cost of an iteration. Its path is longer than this.
NAMES = ("textbook", "iIT341", "iJR904", "iML1515", "Recon3D", COMMUNITY)
MEDIUM = ("glc__D", "o2", "co2", "h2o", "h", "nh4", "pi", "so4", "ac", "lac__D")
_SECONDS = 900


def community(member, count):
    """Copies of a network that share one medium. Each copy draws constants of its own."""
    outside = np.array([id_.removesuffix("_e") in MEDIUM for id_ in member.species])

    def joined(side):
        return sp.vstack([sp.hstack([side[outside]] * count), sp.block_diag([side[~outside]] * count)])

    return steadystate.Network(joined(member.F), joined(member.R))


def load(name):
    if name == COMMUNITY:
        return community(load("iML1515"), 10)
    return network_of(next(data("networks").glob(f"{name}.*")).name)


def peak_megabytes():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def one_solve(name):
    timed(load("textbook"))  # Loads the kernels.
    idle, network, fills = peak_megabytes(), load(name), []

    def factored_and_counted(rows):
        found = jacobian_factors.factored_jacobian(rows)
        fills.extend([found.fill] if found else [])
        return found

    with mock.patch.object(homotopy, "factored_jacobian", factored_and_counted):
        _, record = timed(network, max_iterations=COMMUNITY_ITERATIONS if name == COMMUNITY else None)
    return {
        "name": name,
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
        f"| {record['name']} | {record['shape'][0]:,} × {record['shape'][1]:,} "
        f"| {record['nonzeros']:,} | {record['fill']:,.0f} | {'yes' if record['steady'] else 'NO'} "
        f"| {record['iterations']} | {record['seconds']:.2f} | {1e3 * each:.1f} "
        f"| {1e9 * each / (record['nonzeros'] + record['fill']):.0f} "
        f"| {record['megabytes']:.0f} (+{record['megabytes'] - record['idle_megabytes']:.0f}) |"
    )


def main():
    parser_of(__doc__).parse_args()
    print("| Network | m × n | Nonzeros | Fill | Steady | Iterations | s | ms each | ns an entry | Peak MB |")
    print("|---" * 10 + "|")
    records = []
    for name in NAMES:
        with Isolated() as process:
            records.append(process.call(_SECONDS, one_solve, name)[0])
        print(row(records[-1]), flush=True)
    out("scaling.jsonl").write_text("".join(json.dumps(record) + "\n" for record in records))
    return 0 if all(record["steady"] or record["name"] == COMMUNITY for record in records) else 1


if __name__ == "__main__":
    use_one_thread()
    sys.exit(main())
