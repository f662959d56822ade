"""How an answer differs from what is known. Each function returns the first difference, or nothing."""

import math
import re

from support import collection

_CYCLE = 1e-2  # Of the period, and of the swing or the mean.
_TIME = 2  # A settling time is only "about when": this factor either way.


def missed_state(answer, known):
    if answer["status"] != "steady":
        return "no steady state"
    state = answer["values"] | answer["amounts"]
    for id_, value in known["settles_to"].items():
        if not collection.matches(state, known | {"settles_to": {id_: value}}):
            return f"{id_} is {state.get(id_, math.nan):.6g}, not {value:.6g}"
    return ""


def missed_fate(answer, known):
    if known.get("may_be_unknown") and answer["behaviour"] == "unknown":
        return ""
    checks = (_verdicts, _values, _times, _cycle, _message)
    return next((difference for check in checks for difference in check(answer, known)), "")


def _verdicts(answer, known):
    for key in ("behaviour", "status", "stability"):
        if key in known and answer.get(key) != known[key]:
            yield f"{key} is {answer.get(key)}, not {known[key]}"
    listed = set(answer.get("settled") or ())
    yield from (f"{id_} is listed as settled" for id_ in known.get("unsettled", ()) if id_ in listed)
    yield from (f"{id_} is not listed as settled" for id_ in known.get("settled", ()) if id_ not in listed)


def _values(answer, known):
    for key, listed in (("values", "values"), ("values", "settled"), ("observables", "observables")):
        for id_, value in known.get(listed, {}).items():
            got = (answer.get(key) or {}).get(id_, math.nan)
            if not math.isclose(got, value, rel_tol=known.get("tolerance", 1e-6), abs_tol=0 if value else 1e-15):
                yield f"{id_} is {got:.8g}, not {value:.8g}"


def _times(answer, known):
    for key, factor in (("period", 1 + _CYCLE), ("settling_time", _TIME)):
        if known.get(key) and not 1 / factor <= (answer.get(key) or 0) / known[key] <= factor:
            yield f"{key} is {answer.get(key)}, not {known[key]:.6g}"


def _cycle(answer, known):
    for id_, figures in known.get("cycle", {}).items():
        size = figures["mean"] if figures["min"] is None else figures["max"] - figures["min"]
        for key, value in figures.items():
            got = (answer.get("cycle") or {}).get(id_, {}).get(key, math.nan)
            if value is not None and not abs(got - value) <= _CYCLE * size:
                yield f"the {key} of {id_} over the cycle is {got:.6g}, not {value:.6g}"


def _message(answer, known):
    if not re.search(known.get("says", ""), answer["message"]):
        yield f"the message does not say {known['says']}"
    if "below zero" in answer["message"] and known.get("says") != "below zero":
        yield "the message says that something goes below zero"
