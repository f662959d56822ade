"""A solve in one process, and the evaluator's word on it from another."""

import math
import time
import traceback

import evaluator
from support.collection import text_of
from support.folders import data
from support.isolation import NoAnswerError

import steadystate

_VERDICTS = ("status", "behaviour", "stability", "message", "settled", "settling_time", "period")
_STATE = ("values", "amounts", "fluxes", "observables", "set_by_events")
_COMPILING_SECONDS, _JUDGING_SECONDS = 600, 120
NUDGE = 1e-4


def warm_up():
    for name in ("toggle", "no_sink", "late_event"):
        for method in ("auto", "rcsn"):
            steadystate.solve(data("cases", f"{name}.xml"), method=method)
    steadystate.solve(data("fates", "oscillator_induced_slowly.xml"))


def solved(case, seconds):
    """The limit counts processor time, so a busy machine changes no verdict."""
    end = time.process_time() + seconds
    try:
        result = steadystate.solve(
            case.path, set=case.changes, method=case.method, progress=lambda _: time.process_time() > end
        )
    except steadystate.Error as error:
        return _without_state("refused", str(error))
    except Exception as error:  # It is a finding of this benchmark.
        place = traceback.extract_tb(error.__traceback__)[-1]
        return _without_state("exception", f"{error!r} at {place.filename}:{place.lineno}")
    if result.drawn:
        return _without_state("no kinetics", result.message)
    return {key: getattr(result, key, None) for key in _VERDICTS + _STATE}


def _without_state(status, message):
    return {"status": status, "behaviour": "unknown", "message": message}


def judged(case, answer):
    text, lasting = text_of(case.path), answer["set_by_events"]
    finding = evaluator.judge(text, answer["values"], case.changes, lasting, answer["fluxes"])
    nudged = {id_: value * (1 + NUDGE * math.cos(k)) for k, (id_, value) in enumerate(answer["values"].items())}
    control = evaluator.judge(text, nudged, case.changes, lasting, strictly=True)
    is_moved = any(abs(value) > 1e-280 for value in nudged.values())
    return finding._asdict() | ({"refuses_nudged": bool(control.unsteady or control.totals)} if is_moved else {})


def rows_of(cases, seconds, solving, judging):
    for case in cases:
        if not solving.is_warm:
            solving.call(_COMPILING_SECONDS, warm_up)
        try:
            answer, taken = solving.call(4 * seconds + 30, solved, case, seconds)
        except NoAnswerError as error:
            answer, taken = _without_state("exception", str(error)), seconds
        row = {"case": case.name, "method": case.method, "seconds": taken, "miss": case.miss(answer)}
        try:
            if judging and answer["status"] == "steady":
                finding, row["judging_seconds"] = judging.call(_JUDGING_SECONDS, judged, case, answer)
                row |= finding
            elif judging and answer["behaviour"] == "unknown" and "values" in answer:
                arguments = text_of(case.path), case.changes
                row["undefined"] = judging.call(_JUDGING_SECONDS, evaluator.undefined_at_start, *arguments)[0]
        except NoAnswerError as error:
            row["unjudged"] = str(error)
        yield row | answer
