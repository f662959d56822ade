"""From the parameter sets that a user passes to an array."""

from typing import Any

import numpy as np

from steadystate.arrays import Matrix
from steadystate.errors import InputError
from steadystate.wording import listed


def as_array(sets: Any, parameters: tuple[str, ...]) -> Matrix:
    """One set or a table of them. What has labels, such as a DataFrame or a dictionary, is read by its labels."""
    try:
        if hasattr(sets, "keys"):
            _require_labels(list(sets.keys()), parameters)
            if not parameters:
                return np.empty((len(sets), 0) if hasattr(sets, "columns") else 0)
            sets = np.stack(np.broadcast_arrays(*(np.asarray(sets[id_], float) for id_ in parameters)), -1)
        array = np.array(sets, float, order="C", ndmin=1)
    except InputError:
        raise
    except (TypeError, ValueError) as error:
        raise InputError(f"The parameter sets must be numbers, in rows of equal length: {error}.") from None
    if array.ndim > 2 or array.shape[-1] != len(parameters):
        hint = " For many values of one parameter, pass a column: values[:, None]." if len(parameters) == 1 else ""
        raise InputError(
            f"A set has one number for each of {listed(parameters) or 'no parameters'}, so the shape must be "
            f"({len(parameters)},) or (rows, {len(parameters)}), not {array.shape}.{hint}"
        )
    return array


def _require_labels(labels: list[Any], parameters: tuple[str, ...]) -> None:
    if missing := [id_ for id_ in parameters if id_ not in labels]:
        raise InputError(f"The parameter sets have no column {listed(missing)}.")
    if extra := [str(label) for label in labels if label not in parameters]:
        raise InputError(
            f"The parameter sets have a column {listed(extra)}, for which the solver was not prepared. "
            "Leave it out, or name it in `prepare`."
        )
    if len(labels) > len(parameters):
        raise InputError("The parameter sets have two columns of the same name.")
