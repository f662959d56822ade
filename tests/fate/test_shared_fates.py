import json

import pytest
from support.paths import ROOT, shared
from support.verdicts import close

import steadystate

EXPECTED = ROOT.parent / "shared" / "fates" / "expected.json"
CASES = json.loads(EXPECTED.read_text()) if EXPECTED.exists() else {}


@pytest.mark.parametrize("name", CASES)
def test_a_shared_model_meets_its_fate(name):
    case = CASES[name]
    result = steadystate.solve(shared(f"fates/{name}.xml"), set=case.get("set"))
    verdicts = {key: case[key] for key in ("status", "behaviour", "stability") if key in case}
    assert {key: getattr(result, key) for key in verdicts} == verdicts, result.message
    assert set(case.get("settled", ())) <= set(result.settled or ())
    for key, found in (("values", result.values), ("settled", result.values), ("observables", result.observables)):
        for id_, value in case.get(key, {}).items():
            # Where a rate is 0/0 at zero, a state keeps a trace below 1e-290.
            assert found[id_] == (close(value) if value else pytest.approx(0, abs=1e-290)), id_
