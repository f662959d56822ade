"""From an SBML file to a steady state, by libRoadRunner and by COPASI. Both can crash or hang: isolate them.

A state has the amount of each species and the value of each other rate-rule variable. None is no answer.
"""

from functools import partial


def roadrunner_of(path, conserved=True):
    import roadrunner

    roadrunner.Config.setValue(roadrunner.Config.LOADSBMLOPTIONS_CONSERVED_MOIETIES, conserved)
    roadrunner.Config.setValue(roadrunner.Config.LOADSBMLOPTIONS_RECOMPILE, True)  # No cache of models.
    return roadrunner.RoadRunner(str(path))


def roadrunner_state(runner):
    model = runner.model
    ids = [*model.getFloatingSpeciesIds(), *model.getBoundarySpeciesIds(), *runner.getRateRuleIds()]
    return {id_: runner[id_] for id_ in ids}


def by_roadrunner(path, presimulate=False):
    runner = roadrunner_of(path)
    runner.getSteadyStateSolver().allow_presimulation = presimulate
    try:
        runner.steadyState()
    except RuntimeError:
        return None
    return roadrunner_state(runner)


def copasi_state(model):
    particles = model.getQuantity2NumberFactor()
    state = {entry.getSBMLId(): entry.getValue() / particles for entry in model.getMetabolites()}
    others = [*model.getModelValues(), *model.getCompartments()]
    return state | {entry.getSBMLId(): entry.getValue() for entry in others if entry.getStatus() == entry.Status_ODE}


def by_copasi(path, newton=True):
    import COPASI

    data = COPASI.CRootContainer.addDatamodel()
    try:
        data.importSBML(str(path))
        task = data.getTask("Steady-State")
        task.getMethod().getParameter("Use Newton").setBoolValue(newton)
        task.process(True)
        return None if task.getResult() == task.getMethod().notFound else copasi_state(data.getModel())
    finally:
        COPASI.CRootContainer.removeDatamodel(data)


PEERS = {
    "roadrunner": by_roadrunner,
    "roadrunner_presim": partial(by_roadrunner, presimulate=True),
    "copasi": by_copasi,
    "copasi_integrate": partial(by_copasi, newton=False),
}
"""By the names that the collection's `matched_by` uses."""
