"""`steadystate info`: what a model holds, and what a solve would leave out or draw."""

import argparse
from collections import Counter
from collections.abc import Mapping
from typing import Any

from steadystate.cli.options import add_model_argument
from steadystate.cli.terminal import counted, paragraph, screen, shortened, show, table, warn

SUMMARY = "Describe a model: size, kinetics, conservation laws, and reactions left out."

_FEWEST_ROWS = 8
_KINETICS = {
    "none": "none",
    "mass action": "mass action, with the file's constants",
    "rate laws": "the file's own rate laws",
    "rules": "the file's own rules, with no reactions",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_model_argument(parser)
    parser.add_argument("--json", action="store_true", help="print the description as one JSON object")
    parser.add_argument("--full", action="store_true", help="print every law and parameter, however many")


def run(arguments: argparse.Namespace) -> int:
    from steadystate.io.loading import load
    from steadystate.io.result_formats import as_json

    model = load(arguments.model)

    from steadystate.kernels.compiling import announcing
    from steadystate.model.network import Network
    from steadystate.model.summary import summary

    with announcing(warn):
        facts = summary(model)
    if arguments.json:
        print(as_json(facts), end="")
    else:
        limit = None if arguments.full else max(screen()[1] // 3, _FEWEST_ROWS)
        overview = _overview(facts, draws=isinstance(model, Network))
        show(overview + _laws(facts, limit) + _parameters(facts, model.names, limit) + _left_out(facts))
    return 0


def _overview(facts: dict[str, Any], *, draws: bool) -> list[str]:
    sizes = [counted(facts["species"], "species"), counted(facts["reactions"], "reaction")]
    sizes += [counted(facts[f"{noun}s"], noun) for noun in ("rule", "event") if facts[f"{noun}s"]]
    missing = [counted(count, kind.replace("_", " ")[:-1]) for kind, count in facts["missing"].items() if count]
    kinds = Counter(reason.partition(":")[0] for reason in facts["left_out"].values())
    left_out = f"{counted(kinds.total(), 'reaction')} ({', '.join(f'{n} {kind}' for kind, n in kinds.most_common())})"
    if facts["left_out_species"]:
        left_out += f", and {counted(len(facts['left_out_species']), 'species')} that no other reaction uses"
    entries = {
        "Kinetics": _KINETICS[facts["kinetics"]] + "".join(f"; uses {feature}" for feature in facts["uses"]),
        "Missing": " and ".join(missing),
        "Variables": f"{facts['variables']:,}, with {counted(len(facts['conservation_laws']), 'conservation law')}",
        "Observables": shortened(", ".join(facts["observables"]), 200),
        "Held constant": shortened(", ".join(facts["fixed"]), 200),
        "Left out": left_out if kinds else "",
    }
    if missing and draws:
        entries["Missing"] += ". A solve draws them at random, unless --rates and --initial give them"
    lines = [f"{facts['source']}: {', '.join(sizes)}"]
    entries = {"Name": facts["title"], **entries}
    return lines + [line for title, text in entries.items() if text for line in paragraph(f"{title}: {text}")]


def _laws(facts: dict[str, Any], limit: int | None) -> list[str]:
    laws = facts["conservation_laws"]
    if not laws:
        return []
    width, names = screen()[0] - 40, {frozenset(law.items()): name for name, law in facts["totals"].items()}
    rows = [
        (
            "?" if law["total"] is None else f"{law['total']:.6g}",
            _sum(law["coefficients"], width if limit else None),
            names.pop(frozenset(law["coefficients"].items()), ""),
        )
        for law in laws
    ]
    # Sums without minus signs read best, but a total that is set needs a species to itself.
    others = [(name, _sum(facts["totals"][name], width if limit else None), "") for name in names.values()]
    lines = ["", *table(("total", "conserved sum of amounts", "name for --set"), rows, limit)]
    return lines + (["", *table(("name for --set", "conserved sum of amounts", ""), others, limit)] if others else [])


def _sum(coefficients: Mapping[str, float], width: int | None) -> str:
    terms = [
        f"{'-' if value < 0 else '+'} {'' if abs(value) == 1 else f'{abs(value):.6g} '}{id_}"
        for id_, value in sorted(coefficients.items(), key=lambda term: term[1] < 0)
    ]
    text = " ".join(terms).removeprefix("+ ")
    return text if width is None else shortened(text, width)


def _parameters(facts: dict[str, Any], names: Mapping[str, str], limit: int | None) -> list[str]:
    rows = [
        (id_, "?" if value is None else f"{value:.6g}", "" if names.get(id_, id_) == id_ else names[id_])
        for id_, value in facts["parameters"].items()
    ]
    return ["", *table(("parameter", "value", "name"), rows, limit)] if rows else []


def _left_out(facts: dict[str, Any]) -> list[str]:
    """Every one of them, grouped by the reason, the rare reasons first."""
    by_reason: dict[str, list[str]] = {}
    for id_, reason in facts["left_out"].items():
        by_reason.setdefault(reason, []).append(id_)
    lines = []
    for reason, ids in sorted(by_reason.items(), key=lambda group: len(group[1])):
        lines += ["", f"Left out as {reason} ({len(ids):,})", *paragraph(" ".join(ids))]
    return lines
