"""The records as Markdown tables."""

from collections import defaultdict
from collections.abc import Iterable
from statistics import mean, median

from paper_experiments.records import Record

TRUST_REGION_RIVALS = {"dca": "DCA with FBE", "projected-dca": "DCA without FBE", "bdca": "BDCA"}


def grouped(records: list[Record], key: str) -> dict:
    groups = defaultdict(list)
    for record in records:
        groups[record["case"][key]].append(record)
    return dict(sorted(groups.items()))


def ratios(records: list[Record], slower: str, faster: str) -> list[float]:
    return [record[slower]["seconds"] / record[faster]["seconds"] for record in records]


def network_name(file: str) -> str:
    return file.split(".")[0]


def networks(records: list[Record]) -> str:
    methods = ("bdca", "rcsn-dc", "rcsn")
    header = ["Network", "Draws that overflow", "φ reached", "BDCA, s", "`rcsn-dc`, s", "`rcsn`, s"]
    header += ["BDCA ÷ `rcsn-dc`", "Constant ÷ self-adaptive", *(f"Imbalance, `{method}`" for method in methods)]
    rows = [
        [
            network_name(file),
            sum(bool(record["lumped"]) for record in group),
            f"{_median(group, 'bdca', 'value'):.0e}",
            *(f"{_median(group, method, 'seconds'):.3f}" for method in methods),
            *(f"{median(ratios(group, rival, 'rcsn-dc')):.1f}" for rival in ("bdca", "constant")),
            *(f"{_median(group, method, 'imbalance'):.3g}" for method in methods),
        ]
        for file, group in grouped(records, "file").items()
    ]
    lines = [_markdown(header, rows), "", "Each entry is the median of the draws. Over all instances:"]
    for slower, faster in (("bdca", "rcsn-dc"), ("constant", "rcsn-dc"), ("bdca", "hurried")):
        lines.append(f"- {slower} ÷ {faster}: {_spread(ratios(records, slower, faster))}")
    lines += [_missed(records, method) for method in ("rcsn-dc", "constant", "hurried")]
    lines += [f"- bdca ended before its 500 iterations: {sum(r['bdca']['ending'] != 'ITERATIONS' for r in records)}"]
    lines += [f"- bdca's median g ÷ φ at the end: {median(r['bdca']['g'] / r['bdca']['value'] for r in records):.0e}"]
    lines += [f"- {m}'s median linear solves: {_median(records, m, 'solves'):g}" for m in ("bdca", "rcsn-dc")]
    lines += [f"- {m} ended at a steady state: {sum(r[m]['imbalance'] <= 1e-9 for r in records)}" for m in methods]
    for record, ratio in zip(records, ratios(records, "bdca", "rcsn-dc"), strict=True):
        if ratio < 3.17:
            solves = f"{record['bdca']['solves']} against {record['rcsn-dc']['solves']} solves"
            lines.append(f"- under the paper's least ratio of 3.17: {record['case']}, {ratio:.2f}, {solves}")
    return "\n".join(lines)


def courses(records: list[Record]) -> str:
    header = ["φ at the end, by ρ", *(network_name(record["case"]["file"]) for record in records)]
    rules = records[0]["regularisation"]
    return _markdown(header, ([rule, *(f"{r['regularisation'][rule][-1]:.1e}" for r in records)] for rule in rules))


def trust_region(records: list[Record]) -> str:
    header = ["n", "Instances", "Algorithm 2, s", *(f"{name} ÷ Algorithm 2" for name in TRUST_REGION_RIVALS.values())]
    rows = [
        [
            n,
            len(group),
            f"{_median(group, 'rcsn', 'seconds'):.3f}",
            *(f"{mean(ratios(group, rival, 'rcsn')):.2f}" for rival in TRUST_REGION_RIVALS),
        ]
        for n, group in grouped(records, "n").items()
    ]
    lines = [_markdown(header, rows), "", "Median times and mean ratios. Over all instances:"]
    lines += [f"- {name}: {_spread(ratios(records, rival, 'rcsn'))}" for rival, name in TRUST_REGION_RIVALS.items()]
    return "\n".join(lines + [_missed(records, method) for method in ("bdca", "rcsn")])


def lattice(records: list[Record]) -> str:
    parts = ["Instances in which the rival ended lower/higher than Algorithm 2, for balls of radius c√n/2."]
    for convex, kind in grouped(records, "convex").items():
        header = [
            "Convex" if convex else "Nonconvex",
            "Rival",
            *(f"c = {tenths / 10}" for tenths in range(1, 10)),
            "All",
        ]
        rows = []
        for n, group in grouped(kind, "n").items():
            cells = [grouped(group, "tenths").get(tenths, []) for tenths in range(1, 10)] + [group]
            rows += [[f"n = {n}", rival.upper(), *(_score(cell, rival) for cell in cells)] for rival in ("dca", "bdca")]
        rows += [["All", rival.upper(), *[""] * 9, _score(kind, rival)] for rival in ("dca", "bdca")]
        parts.append(_markdown(header, rows))
    return "\n\n".join(parts)


def first_step(records: list[Record]) -> str:
    groups = grouped(records, "first_step").items()
    rows = ([f"{step:g}", _score(group, "dca"), _score(group, "bdca")] for step, group in groups)
    return _markdown(["First trial step (convex, n = 50, c = 0.2)", "DCA", "BDCA"], rows)


def _score(records: list[Record], rival: str) -> str:
    return f"{sum(r[rival] < r['rcsn'] for r in records)}/{sum(r[rival] > r['rcsn'] for r in records)}"


def _median(records: list[Record], method: str, figure: str) -> float:
    return median(record[method][figure] for record in records)


def _spread(values: list[float]) -> str:
    return f"mean {mean(values):.2f}, median {median(values):.2f}, least {min(values):.2f}, most {max(values):.2f}"


def _missed(records: list[Record], method: str) -> str:
    return f"- {method} ended short of the target: {sum(record[method]['ending'] != 'TARGET' for record in records)}"


def _markdown(header: list[str], rows: Iterable[list]) -> str:
    return "\n".join("| " + " | ".join(map(str, row)) + " |" for row in [header, ["---"] * len(header), *rows])
