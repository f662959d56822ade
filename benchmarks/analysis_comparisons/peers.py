"""What COPASI and libRoadRunner answer for one model: the states that their root finders return, and control.

Each answer is {"states": {way: {id: amount, or value of a rate-rule variable}}, "control": {...} or None}.
Both libraries can crash or hang, so call these in a process that can be killed.
"""

import contextlib

import COPASI
import libsbml
import roadrunner as rr
from support.collection import text_of
from support.peers import copasi_state


def _read(path):
    """The SBML text, its species, and the other variables that rate rules move."""
    text = text_of(path)
    document = libsbml.readSBMLFromString(text)
    model = document.getModel()
    species = [entry.getId() for entry in model.getListOfSpecies()]
    ruled = [rule.getVariable() for rule in model.getListOfRules() if rule.isRate()]
    return text, species, [id_ for id_ in ruled if id_ not in species]


def _table(rows, columns, entry):
    return {row: {column: entry(i, j) for j, column in enumerate(columns)} for i, row in enumerate(rows)}


def roadrunner(path):
    text, species, ruled = _read(path)
    rr.Config.setValue(rr.Config.LOADSBMLOPTIONS_CONSERVED_MOIETIES, True)
    rr.Config.setValue(rr.Config.LLVM_BACKEND, rr.Config.LLJIT)  # The same code, compiled sooner.
    runner, answer = rr.RoadRunner(text), {"states": {}, "control": None}
    for way, presimulate in (("Newton", False), ("presimulation", True)):
        with contextlib.suppress(RuntimeError):
            runner.resetAll()
            runner.getSteadyStateSolver().allow_presimulation = presimulate
            runner.steadyState()
            answer["states"][way] = state = {id_: runner[id_] for id_ in species + ruled}
            if presimulate:
                matrices = {
                    "flux_control": runner.getScaledFluxControlCoefficientMatrix(),
                    "concentration_control": runner.getScaledConcentrationControlCoefficientMatrix(),
                }
                answer["control"] = {"state": state} | {
                    name: _table(matrix.rownames, matrix.colnames, lambda i, j, matrix=matrix: float(matrix[i, j]))
                    for name, matrix in matrices.items()
                }
    return answer


def copasi(path):
    text = text_of(path)
    answer = {"states": {}, "control": None}
    data = COPASI.CRootContainer.addDatamodel()
    data.importSBMLFromString(text)
    model, task = data.getModel(), data.getTask("Steady-State")
    for way, integrate in (("Newton", False), ("defaults", True)):
        task.getMethod().getParameter("Use Integration").setBoolValue(integrate)
        task.process(True)
        if task.getResult() != task.getMethod().notFound:
            answer["states"][way] = copasi_state(model)
    if "defaults" in answer["states"]:
        answer["control"] = _copasi_control(data)
    COPASI.CRootContainer.removeDatamodel(data)
    return answer


def _copasi_control(data):
    model, task = data.getModel(), data.getTask("Metabolic Control Analysis")
    task.getProblem().setSteadyStateRequested(True)
    if not task.process(True):
        return None
    method = task.getMethod()
    reactions = [entry.getSBMLId() for entry in model.getReactions()]
    fluxes, concentrations = method.getScaledFluxCC(), method.getScaledConcentrationCC()
    rows = method.getScaledConcentrationCCAnn().getAnnotationsCN(0)
    by_name = {entry.getCN().getString(): entry.getSBMLId() for entry in model.getMetabolites()}
    return {
        "state": copasi_state(model),
        "flux_control": _table(reactions[: fluxes.numRows()], reactions, fluxes.get),
        "concentration_control": _table([by_name[row.getString()] for row in rows], reactions, concentrations.get),
    }


PEERS = {"COPASI": copasi, "libRoadRunner": roadrunner}
