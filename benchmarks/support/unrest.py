"""libRoadRunner's word on whether a state stands still. Nothing here imports steadystate."""

import numpy as np

from support.peers import roadrunner_of

STILL = 1e-6
_NUDGE = 1e-6


def unrest_at(path, state):
    """Of the file's own equations, at a state of amounts and rate-rule values. Also at that state moved by 1%,
    which shows that the measure can fail."""
    runner = roadrunner_of(path, conserved=False)
    if not np.isfinite(runner.getRatesOfChange()).all():
        raise ValueError("its rates are not finite at the file's own initial state")
    _put(runner, {id_: state[id_] for id_ in _variables(runner)})
    unrest = _unrest(runner)
    _put(runner, {id_: state[id_] * (1 + 0.01 * np.cos(k)) for k, id_ in enumerate(_variables(runner))})
    return unrest, _unrest(runner)


def unrest_at_start(path):
    return _unrest(roadrunner_of(path, conserved=False))


def _variables(runner):
    return [runner.model.getStateVectorId(k) for k in range(len(runner.getRatesOfChange()))]


def _put(runner, state):
    compartments = set(runner.model.getCompartmentIds())
    for id_ in sorted(state, key=lambda id_: id_ not in compartments):
        runner.model[id_] = state[id_]


def _unrest(runner):
    """The largest rate of change, relative to the flows through that variable and to their response to the state."""
    model, ids, net = runner.model, _variables(runner), np.array(runner.getRatesOfChange())
    gross = np.zeros(len(ids))
    if model.getNumReactions() and model.getNumFloatingSpecies():
        matrix = runner.getFullStoichiometryMatrix()
        flows = dict(zip(matrix.rownames, np.abs(np.array(matrix)) @ np.abs(model.getReactionRates()), strict=True))
        gross += np.nan_to_num([flows.get(id_, 0.0) for id_ in ids])
    for id_ in ids:
        value = model[id_]
        model[id_] = value * (1 + _NUDGE)
        gross += np.abs(runner.getRatesOfChange() - net) / _NUDGE
        model[id_] = value
    return float(np.max(np.abs(net) / (gross + 1e-280), initial=0.0))
