"""A result's tables as DataFrames."""

import pandas as pd

from steadystate.errors import InputError
from steadystate.io.result_formats import records_of
from steadystate.model.answer import Answer

_COEFFICIENTS = ("flux_control", "concentration_control", "sensitivities", "elasticities")
_ASKED_WITH = dict.fromkeys((*_COEFFICIENTS, "totals"), "solve with sensitivities=True") | {
    "states": "solve with all=True",
    "cycle": "only a model that repeats has one",
}


def frame_of(result: Answer, key: str | None, scaled: bool) -> pd.DataFrame:
    if key is None:
        columns, records = records_of(result)
        return pd.DataFrame(records, columns=columns).set_index("id")
    if key not in _ASKED_WITH:
        raise InputError(f"to_frame takes one of {', '.join(_ASKED_WITH)}, or nothing for the state, not {key!r}.")
    if (table := getattr(result, key)) is None:
        raise InputError(f"This result has no {key}: {_ASKED_WITH[key]}.")
    if key == "states":
        verdicts = ("stability", "settles")
        return pd.DataFrame(
            [{k: state[k] for k in verdicts} | state["values"] | state["observables"] for state in table]
        )
    if key in _COEFFICIENTS and not scaled:
        table = (result.unscaled or {}).get(key, {})
    frame = pd.DataFrame(list(table.values()), index=list(table), dtype=float)
    # A rate has no entry for a species that it does not depend on, nor a total for one that it does not hold.
    return frame.fillna(0.0) if key in ("elasticities", "totals") else frame
