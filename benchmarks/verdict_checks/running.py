"""A solve in one process, and the evaluator's word on it from another."""

import math
import tempfile
import time
import traceback
from pathlib import Path

import evaluator
from support.collection import text_of
from support.isolation import NoAnswerError
from support.warming import COMPILING_SECONDS, warm_up

import steadystate

_VERDICTS = ("status", "behaviour", "stability", "message", "settled", "settling_time", "period", "cycle")
_STATE = ("values", "amounts", "fluxes", "observables", "set_by_events")
_JUDGING_SECONDS = 120
NUDGE = 1e-4


def solved(case, seconds, writes):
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
    answer = {key: getattr(result, key, None) for key in _VERDICTS + _STATE}
    if writes and result.status == "steady":
        with tempfile.TemporaryDirectory() as folder:
            result.save(path := Path(folder, "steady.xml"))
            answer["written"] = text_of(path)
    return answer


def _without_state(status, message):
    return {"status": status, "behaviour": "unknown", "message": message}


def judged(case, answer, written):
    text, lasting = text_of(case.path), answer["set_by_events"]
    finding = evaluator.judge(text, answer["values"], case.changes, lasting, answer["fluxes"])
    if written and not finding.unsteady and (cause := evaluator.judge(written).unsteady):
        finding = finding._replace(unsteady=f"in the SBML that is written, {cause}")
    nudged = {id_: value * (1 + NUDGE * math.cos(k)) for k, (id_, value) in enumerate(answer["values"].items())}
    control = evaluator.judge(text, nudged, case.changes, lasting, strictly=True)
    is_moved = any(abs(value) > 1e-280 for value in nudged.values())
    return finding._asdict() | ({"refuses_nudged": bool(control.unsteady or control.totals)} if is_moved else {})


def rows_of(cases, seconds, solving, judging, writes):
    for case in cases:
        if not solving.is_warm:
            solving.call(COMPILING_SECONDS, warm_up)
        try:
            answer, taken = solving.call(4 * seconds + 30, solved, case, seconds, writes)
        except NoAnswerError as error:
            answer, taken = _without_state("exception", str(error)), seconds
        written = answer.pop("written", None)
        row = {
            "case": case.name,
            "method": case.method,
            "set": case.changes,
            "seconds": taken,
            "miss": case.miss(answer),
        }
        try:
            if judging and answer["status"] == "steady":
                finding, row["judging_seconds"] = judging.call(_JUDGING_SECONDS, judged, case, answer, written)
                row |= finding
            elif judging and answer["behaviour"] == "unknown" and "values" in answer:
                arguments = text_of(case.path), case.changes
                row["undefined"] = judging.call(_JUDGING_SECONDS, evaluator.undefined_at_start, *arguments)[0]
        except NoAnswerError as error:
            row["unjudged"] = str(error)
        yield row | answer
