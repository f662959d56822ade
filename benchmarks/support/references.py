"""The state that a model settles into, by long and tight integration with libRoadRunner. Isolate it."""

import numpy as np

from support.collection import text_of
from support.peers import roadrunner_state

_STILL = 1e-7  # A thousandth of what a match allows.
_FIRST_DECADE, _LAST_DECADE = -3, 26


def runner_with(path, changes, tolerance):
    """The changes are written into the file, so that initial assignments follow them."""
    import libsbml
    import roadrunner

    document = libsbml.readSBMLFromString(text_of(path))
    model = document.getModel()
    for name, value in changes.items():
        reaction, _, id_ = name.rpartition(".")
        (model.getReaction(reaction).getKineticLaw() if reaction else model).getParameter(id_).setValue(value)
        if not reaction:
            model.removeInitialAssignment(id_)
    roadrunner.Config.setValue(roadrunner.Config.LOADSBMLOPTIONS_CONSERVED_MOIETIES, False)
    runner = roadrunner.RoadRunner(libsbml.writeSBMLToString(document))
    runner.integrator.relative_tolerance, runner.integrator.absolute_tolerance = tolerance, 1e-6 * tolerance
    runner.integrator.maximum_num_steps = 10**6
    return runner


def decades(runner):
    """The time and the state, at the start and at each power of ten, for as long as the integrator can go on."""
    start = 0.0
    yield start, roadrunner_state(runner)
    for end in 10.0 ** np.arange(_FIRST_DECADE, _LAST_DECADE + 1):
        try:
            runner.simulate(start, end, 2)
        except RuntimeError:
            return
        yield (start := end), roadrunner_state(runner)


def settled_state(path, changes, tolerance=1e-10, after=1e4):
    """`settles_to` and `scale`, once nothing has moved for two decades beyond the time `after`. Else it is empty."""
    course = []
    for time, state in decades(runner_with(path, changes, tolerance)):
        course.append(np.array(list(state.values())))
        scale = float(np.abs([course[0], course[-1]]).max())
        allowed = _STILL * (np.abs(course[-1]) + 1e-4 * scale)
        if time >= 100 * after and (np.abs(course[-3:] - course[-1]) <= allowed).all():
            return {"settles_to": state, "scale": scale}
    return {}
