"""Right states beside AMICI, at its defaults and at tight tolerances.

    python benchmarks/amici_states.py --data FOLDER [--part curated petab] [--sample N] [--draws N] [NUMBER ...]

`curated` takes the curated models that are known to settle, as published and as changed in draws.jsonl. AMICI compiles
each for about half a minute, so take a sample. `petab` takes each problem's first resting condition, with every
estimated parameter drawn within tenfold of its nominal value and within its bounds; libRoadRunner makes the references.
Rows are written to benchmarks/out/. A model that AMICI cannot compile is counted apart, and left out for all.
"""

import json
import math
import random
from collections import Counter

from evaluator.equations import Equations
from evaluator.formulas import number
from support import amici_models, collection, references
from support.folders import data, out, parser_of
from support.isolation import Isolated, NoAnswerError
from support.warming import warm_up

import steadystate

_SECONDS, _COMPILING_SECONDS = 15, 600


def by_steadystate(path, changes):
    result = steadystate.solve(path, set=changes)
    return result.values | result.amounts if result.status == "steady" else None


def by_amici(path, changes, tight=False):
    from amici.sim.sundials import AMICI_SUCCESS, run_simulation

    model = amici_models.sbml_model(path)
    for name, value in changes.items():
        model.set_free_parameter_by_id(name.replace(".", "_"), value)
    model.set_timepoints([math.inf])
    run = run_simulation(model, amici_models.solver_of(model, tight))
    if run.status != AMICI_SUCCESS:
        return None
    equations = Equations(collection.text_of(path), changes, {})
    values = {id_.removeprefix("amici_"): number(x) for id_, x in zip(model.get_state_ids(), run.x[-1], strict=True)}
    scope = equations.at(values)
    return {id_: float(equations.amount(scope, id_)) for id_ in [*equations.species, *equations.ruled]}


def by_amici_tight(path, changes):
    return by_amici(path, changes, tight=True)


SOLVERS = {"steadystate": by_steadystate, "AMICI": by_amici, "AMICI, tight": by_amici_tight}


def amici_parameters(path):
    return amici_models.sbml_model(path).get_free_parameter_ids()


def curated(arguments, _):
    """Each model's file, and its cases as (group, changes, known state)."""
    expected, draws = collection.expected(), collection.draws()
    for name in collection.chosen([name for name in expected if "settles_to" in expected[name]], arguments):
        changed = [("changed", draw["set"], draw) for draw in draws if draw["model"] == name]
        yield collection.path_of(name), [("as published", {}, expected[name]), *changed]


def petab(arguments, process):
    for name in sorted(folder.name for folder in data("petab").iterdir() if folder.is_dir()):
        path, ranges = _at_rest(name)
        generator, cases = random.Random(name), []
        for _ in range(arguments.draws):
            changes = {id_: math.exp(generator.uniform(*map(math.log, ends))) for id_, ends in ranges.items()}
            try:
                known, _ = process.call(_SECONDS, references.settled_state, path, changes)
            except NoAnswerError:
                known = {}
            cases.append((name, changes, known))
        yield path, cases


def _at_rest(name):
    """A file of the model under its first resting condition, and the range to draw each parameter from."""
    import libsbml
    from petab.v1.sbml import get_model_for_condition

    problem = amici_models.petab_problem(name)
    conditions = problem.measurement_df.filter(["preequilibrationConditionId", "simulationConditionId"])
    resting = conditions.melt().value.dropna().iloc[0]
    document, model = get_model_for_condition(problem, resting)
    for id_, value in problem.condition_df.loc[resting].items():
        if value == 0 and model.getParameter(id_):  # The library takes a zero for a blank.
            model.getParameter(id_).setValue(0.0)
    path = out("amici_states", f"{name}.xml")
    path.write_text(libsbml.writeSBMLToString(document), encoding="utf-8")
    ranges = {}
    for id_, row in problem.parameter_df.iterrows():
        if row.estimate and model.getParameter(id_) and row.nominalValue > 0:
            ranges[id_] = max(row.lowerBound, row.nominalValue / 10), min(row.upperBound, row.nominalValue * 10)
    return path, ranges


def rows_of(path, cases, process):
    try:
        settable = set(process.call(_COMPILING_SECONDS, amici_parameters, path)[0])
    except NoAnswerError as error:
        yield {"group": cases[0][0], "model": path.name, "left_out": "AMICI cannot compile it", "cause": str(error)}
        return
    for group, changes, known in cases:
        row = {"group": group, "model": path.name}
        if "settles_to" not in known:
            yield row | {"left_out": "no state is known"}
        elif not settable.issuperset(name.replace(".", "_") for name in changes):
            yield row | {"left_out": "a changed constant is no parameter in AMICI"}
        else:
            yield row | {solver: _outcome(process, solve, path, changes, known) for solver, solve in SOLVERS.items()}


def _outcome(process, solve, path, changes, known):
    try:
        state, _ = process.call(_SECONDS, solve, path, changes)
    except NoAnswerError as error:
        return f"no answer: {error}"
    return "no answer" if state is None else "right" if collection.matches(state, known) else "another state"


def main():
    parts = {"curated": curated, "petab": petab}
    parser = parser_of(__doc__)
    collection.add_choice(parser)
    parser.add_argument("--part", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--draws", metavar="N", type=int, default=100, help="of each PEtab problem (default: 100)")
    arguments = parser.parse_args()
    warm_up()
    for part in arguments.part:
        rows = []
        with Isolated() as process, open(out("amici_states", f"{part}.jsonl"), "w") as log:
            for path, cases in parts[part](arguments, process):
                for row in rows_of(path, cases, process):
                    rows.append(row)
                    print(json.dumps(row), file=log, flush=True)
        for group in dict.fromkeys(row["group"] for row in rows):
            compared = [row for row in rows if row["group"] == group and "left_out" not in row]
            left_out = Counter(row["left_out"] for row in rows if row["group"] == group and "left_out" in row)
            print(f"{group}: {len(compared)} compared; left out: {dict(left_out) or 'none'}")
            for solver in SOLVERS:
                print(f"  {solver}: {dict(Counter(row[solver].split(':')[0] for row in compared))}")


if __name__ == "__main__":
    main()
