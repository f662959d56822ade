"""The outcome of a scan as plain data: branches, bifurcations, and a message about them."""

import math
from collections import Counter
from collections.abc import Container, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from steadystate.analysis.curves.tracing import Branch, frequency
from steadystate.analysis.scans.branches import MOST_BRANCHES, branches_of
from steadystate.analysis.scans.kinetic import KineticScan
from steadystate.analysis.scans.network import NetworkScan
from steadystate.analysis.scans.span import Span
from steadystate.analysis.subject import KineticSubject, obstacle, subject_of
from steadystate.arrays import Vector
from steadystate.model.answer import FORMAT, Answer, strict_json
from steadystate.model.labels import Labels
from steadystate.model.selection import Part, Selected
from steadystate.solvers.budget import Budget
from steadystate.solvers.network.explanations import draws
from steadystate.solvers.options import Options
from steadystate.version import __version__
from steadystate.wording import listed

WORDS = {"fold": "fold", "branch_point": "branch point", "hopf": "Hopf point"}


@dataclass(repr=False)
class Diagram:
    """Each field is the key of the same name in docs/analysis.md."""

    parameter: str
    range: tuple[float, float]
    log: bool
    message: str
    branches: list[dict[str, Any]]
    bifurcations: list[dict[str, Any]]
    seed: int
    selected: list[str]
    units: dict[str, str] = field(default_factory=dict)
    conditions: dict[str, Any] = field(default_factory=dict)
    labels: Labels = field(default_factory=Labels)
    """For pictures. It is neither stored nor public."""

    def to_dict(self) -> dict[str, Any]:
        """As strict JSON."""
        stored = {key: value for key, value in vars(self).items() if key != "labels"}
        return strict_json({"format": FORMAT, "version": __version__, **stored})


def diagram_of(
    result: Answer, parameter: str, span: Span, select: list[Selected], options: Options, budget: Budget
) -> Diagram:
    """From the result of solving the model as it is. An empty `select` keeps every variable, flux and observable."""
    diagram = Diagram(parameter, (span.low, span.high), span.log, "", [], [], options.seed, [_key(c) for c in select])
    diagram.labels, diagram.conditions = Labels.of(result.model), result.problem.stored() | options.stored()
    diagram.units = dict(diagram.labels.units)
    subject = subject_of(result, options)
    if cause := obstacle(subject, result):
        diagram.message = f"There is nothing to scan: {cause}. {result.message}"
        return diagram
    for without_absent in (False, True):
        scan: KineticScan | NetworkScan
        if isinstance(subject, KineticSubject):
            scan = KineticScan(subject, parameter, span, options, budget, without_absent)
        else:
            scan = NetworkScan(subject, parameter, span, options, budget)
        s = span.place(scan.nominal) if result.status == "steady" and len(subject.x) == scan.family.size else None
        branches = branches_of(scan, None if s is None else (s, subject.x), budget)
        if branches or budget.ended or not (isinstance(subject, KineticSubject) and (subject.whole.initial == 0).any()):
            break
    diagram.parameter = f"initial({parameter})" if scan.is_initial_value else parameter
    observables = {id_: Selected(id_, "value", id_, (Part("value", id_),)) for id_ in result.observables}
    traced = {*scan.variables, *scan.reactions, parameter}
    further = {_key(column): column for column in select if _key(column) not in traced} if select else observables
    for branch in branches:
        read = dict(zip(further, scan.read(list(further.values()), branch.samples), strict=True))
        _add_branch(diagram, branch, scan, span, read, observables)
    reported = {*scan.variables, *scan.reactions, *further}
    diagram.selected = [key for key in dict.fromkeys(diagram.selected) if key in reported]
    diagram.bifurcations.sort(key=lambda point: point["parameter"])
    sentences = [
        *_summary(diagram, budget),
        *_cautions(diagram),
        *draws(result.drawn, options.seed),
        *result.problem.notes,
    ]
    if branches and without_absent:
        sentences.append("The species that start at zero, and that nothing makes, are kept there.")
    if isinstance(subject, KineticSubject) and subject.has_history:
        sentences.append("These are the equations as they stand at the end: the way there is not run again.")
    if not scan.matters:
        sentences.append(f"{parameter} enters neither these equations nor their totals, so it moves no state.")
    diagram.message = " ".join(sentences)
    return diagram


def _key(column: Selected) -> str:
    """A bare id or name is reported by its id, and anything else as it was spelled."""
    return column.id if column.kind in ("value", "flux") else column.text


def _add_branch(
    diagram: Diagram,
    branch: Branch,
    scan: KineticScan | NetworkScan,
    span: Span,
    further: dict[str, Vector],
    observables: Container[str],
) -> None:
    samples, select = branch.samples, diagram.selected

    def by_id(ids: list[str], rows: list[Any]) -> dict[str, list[float]]:
        return {
            id_: column.tolist()
            for id_, column in zip(ids, np.array(rows).T, strict=True)
            if not select or id_ in select
        }

    record: dict[str, Any] = {
        "parameter": [span.value(sample.s) for sample in samples],
        "stability": [sample.modes.stability for sample in samples],
        "values": by_id(scan.variables, [sample.values for sample in samples]),
        "fluxes": by_id(scan.reactions, [sample.fluxes for sample in samples]),
        "observables": {},
        "imbalance": [sample.imbalance for sample in samples],
        "ends": branch.ends,
    }
    for key, column in further.items():
        record["observables" if key in observables else "values"][key] = column.tolist()
    if isinstance(scan, NetworkScan):
        record["log_concentrations"] = by_id(scan.variables, [sample.x for sample in samples])
    for kind, sample in branch.bifurcations:
        index = next(index for index, other in enumerate(samples) if other is sample)
        point: dict[str, Any] = {
            "kind": kind,
            "parameter": span.value(sample.s),
            "branch": len(diagram.branches),
            "index": index,
        }
        point["values"] = {id_: column[index] for id_, column in record["values"].items()}
        point["observables"] = {id_: column[index] for id_, column in record["observables"].items()}
        if kind == "hopf":
            point["period"] = 2 * math.pi / frequency(sample.modes)
        diagram.bifurcations.append(point)
    diagram.branches.append(record)


def _summary(diagram: Diagram, budget: Budget) -> Iterator[str]:
    span, count = f"{diagram.parameter} from {diagram.range[0]:g} to {diagram.range[1]:g}", len(diagram.branches)
    if count:
        kinds = Counter(WORDS[point["kind"]] for point in diagram.bifurcations)
        points = listed([f"{number} {word}{'s' * (number > 1)}" for word, number in kinds.items()]) or "no bifurcation"
        yield f"For {span}, the scan found {count} branch{'es' * (count > 1)} of steady states, with {points}."
    elif budget.ended:
        yield f"For {span}, no branch of steady states was found."
    else:
        yield (
            f"For {span}, no branch of steady states was found: there may be no state, or only a continuum at each "
            "value. `solve --all` tells which."
        )
    if budget.ended or count >= MOST_BRANCHES:
        yield f"It is not complete: {budget.ended or 'no more branches are looked for beyond this many'}."


def _cautions(diagram: Diagram) -> Iterator[str]:
    for cause, what in (
        ("lost", "breaks off, as at a kink or jump in a rate law, at"),
        ("unbounded", "runs off to infinity near"),
    ):
        places = [
            f"{branch['parameter'][index]:.6g}"
            for branch in diagram.branches
            for index, end in zip((0, -1), branch["ends"], strict=True)
            if end == cause
        ]
        if places:
            yield f"A branch {what} {diagram.parameter} = {listed(list(dict.fromkeys(places)))}."
    if any("unknown" in branch["stability"] for branch in diagram.branches):
        yield "Where the stability is unknown, Hopf points cannot be seen."
