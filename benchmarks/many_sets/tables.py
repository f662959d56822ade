"""The curated models that are timed, and their tables of parameter sets."""

import numpy as np
from support import collection

import steadystate

_LARGEST_WHOLE = 8


def constants_of(model):
    """By id. A small whole number is taken for an exponent, a stoichiometry or a switch, and is left alone."""
    return {
        id_: value
        for id_, value in model.parameters.items()
        if value > 0
        and not (value.is_integer() and value <= _LARGEST_WHOLE)
        and id_ not in model.declared.initial_assignments
    }


def table_of(constants, count, factor=2.0, seed=0):
    """Every constant is moved by up to the factor, either way."""
    return np.array(list(constants.values())) * factor ** np.random.default_rng(seed).uniform(
        -1, 1, (count, len(constants))
    )


def timed_models(arguments):
    """Those of 2 to 60 variables for which libRoadRunner's `steadyState()` finds the state that they settle into."""
    solved = [name for name, entry in collection.expected().items() if "roadrunner" in entry.get("matched_by", ())]
    for name in collection.chosen(solved, arguments):
        model = steadystate.load(collection.path_of(name))
        is_small = not isinstance(model, steadystate.Network) and 2 <= len(model.equations.variables) <= 60
        if is_small and (constants := constants_of(model)):
            yield name, model, constants
