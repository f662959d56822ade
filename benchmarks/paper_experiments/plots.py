"""The paper's Figures 4 to 9, from the records."""

import io
from pathlib import Path
from statistics import mean

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from matplotlib.ticker import LogLocator
from PIL import Image

from paper_experiments.quadratics import lattice_instance, lattice_paths
from paper_experiments.records import Record
from paper_experiments.tables import TRUST_REGION_RIVALS, grouped, network_name, ratios


def save(figure: Figure, path: Path) -> None:
    """With a palette, which makes the file a third of the size."""
    drawn = io.BytesIO()
    figure.savefig(drawn, dpi=90)
    Image.open(drawn).convert("RGB").quantize(128, Image.Quantize.FASTOCTREE).save(path, optimize=True)


def regularisation(records: list[Record]) -> Figure:
    """Figure 4."""
    figure, panels = _panel_for_each(records)
    for axes, record in panels:
        for rule, values in record["regularisation"].items():
            axes.semilogy(values, label=rule, linestyle="--" if rule.startswith("constant") else "-")
        axes.set(xlabel="iteration", ylabel="φ")
    return _with_legend(figure)


def network_ratios(records: list[Record]) -> Figure:
    """Figure 5."""
    figure = _figure()
    rivals = {"bdca": "Self-adaptive BDCA", "constant": "RCSN with constant trial steps"}
    _ratio_plot(figure.subplots(), records, "file", rivals, "rcsn-dc")
    figure.axes[0].set_ylabel("time ÷ time of self-adaptive RCSN")
    return _with_legend(figure)


def objectives(records: list[Record]) -> Figure:
    """Figure 6."""
    figure, panels = _panel_for_each(records)
    for axes, record in panels:
        for method, course in record["methods"].items():
            axes.semilogy(course["seconds"], course["values"], label=method)
        axes.axhline(record["target"], color="grey", linestyle="--", label="500 iterations of self-adaptive BDCA")
        axes.set(xlabel="seconds", ylabel="φ")
    return _with_legend(figure)


def steps(records: list[Record]) -> Figure:
    """Figure 7. The steps span too many decades for the paper's linear scale."""
    figure, panels = _panel_for_each(records)
    for axes, record in panels:
        right = axes.twinx()
        for method in ("RCSN, self-adaptive", "RCSN, constant"):
            course = record["methods"][method]
            (line,) = axes.semilogy(course["values"], label=method, linewidth=2)
            right.semilogy(course["steps"], color=line.get_color(), linewidth=0.6, alpha=0.5)
        axes.set(xlabel="iteration", ylabel="φ (thick)")
        right.set_ylabel("step (thin)")
    return _with_legend(figure)


def trust_region(records: list[Record]) -> Figure:
    """Figure 8."""
    figure = _figure()
    _ratio_plot(figure.subplots(), records, "n", TRUST_REGION_RIVALS, "rcsn")
    figure.axes[0].set(xlabel="n", ylabel="time ÷ time of Algorithm 2")
    return _with_legend(figure)


def lattice(records: list[Record]) -> Figure:
    """Figure 9: as in the paper, instances in the plane on which Algorithm 2 ends lowest, by the widest margin."""
    figure = _figure(height=4.6)
    won = [
        r for r in records if r["case"]["n"] == 2 and r["case"]["tenths"] > 2 and r["rcsn"] < min(r["dca"], r["bdca"])
    ]
    for axes, (convex, group) in zip(figure.subplots(1, 2), grouped(won, "convex").items(), strict=False):
        _lattice_panel(axes, max(group, key=lambda r: min(r["dca"], r["bdca"]) - r["rcsn"])["case"])
        axes.set(title="Convex" if convex else "Nonconvex", aspect="equal")
    return _with_legend(figure)


def _lattice_panel(axes: Axes, case: Record) -> None:
    problem, radius, x0 = lattice_instance(**case)
    places = np.stack(np.meshgrid(*[np.linspace(-7, 7, 80)] * 2), axis=-1)
    values = ((0.5 * places @ problem.Q + problem.b) * places).sum(axis=-1)
    axes.contour(places[..., 0], places[..., 1], values, levels=14, colors="grey", linewidths=0.5)
    for centre in np.ndindex(9, 9):
        axes.add_patch(Circle(np.subtract(centre, 4), radius, color="gainsboro"))
    names = {"dca": "DCA", "bdca": "BDCA", "rcsn": "Algorithm 2"}
    for size, (method, path) in zip((20, 12, 14), lattice_paths(problem, radius, x0).items(), strict=True):
        (line,) = axes.plot(*np.transpose(path), marker=".", label=names[method])
        axes.plot(*path[-1], marker="*", markersize=size, color=line.get_color())
    axes.plot(*x0, "ko", label="start")


def _ratio_plot(axes: Axes, records: list[Record], key: str, rivals: dict[str, str], method: str) -> None:
    groups = grouped(records, key)
    for number, (rival, name) in enumerate(rivals.items()):
        colour, overall = f"C{number}", mean(ratios(records, rival, method))
        for place, group in enumerate(groups.values()):
            values, beside = ratios(group, rival, method), place + 0.15 * (number - 1)
            axes.semilogy([beside] * len(values), values, ".", color=colour, alpha=0.4)
            axes.semilogy(beside, mean(values), "^so"[number], color=colour)
        axes.axhline(overall, color=colour, linestyle="--", label=f"{name}: mean {overall:.3g}")
    axes.axhline(1, color="black", linewidth=0.8)
    axes.set_xticks(range(len(groups)), [network_name(str(label)) for label in groups], rotation=35, ha="right")
    axes.yaxis.set(major_locator=LogLocator(subs=(1, 2, 5)), major_formatter="{x:g}", minor_formatter="")


def _figure(height: float = 4.0) -> Figure:
    return Figure(figsize=(9.5, height), layout="constrained")


def _panel_for_each(records: list[Record]) -> tuple[Figure, list[tuple[Axes, Record]]]:
    figure = _figure()
    panels = list(zip(figure.subplots(1, len(records), squeeze=False)[0], records, strict=True))
    for axes, record in panels:
        axes.set_title(network_name(record["case"]["file"]))
    return figure, panels


def _with_legend(figure: Figure) -> Figure:
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False)
    return figure
