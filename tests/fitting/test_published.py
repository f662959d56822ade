"""Four problems of the PEtab benchmark collection."""

import json

import numpy as np
import pytest
from support.commands import command
from support.fits import assert_gradient_matches_differences
from support.paths import shared

import steadystate

Problem = pytest.importorskip("petab.v1").Problem


def problem(name):
    return shared(f"petab/{name}/{name}.yaml")


def test_blasi_has_its_published_likelihood_and_an_exact_gradient():
    found = steadystate.fit(problem("Blasi_CellSystems2016"), starts=0)
    assert found.objective == pytest.approx(-642.8269, abs=1e-4)
    assert_gradient_matches_differences(found.function, found.x + np.random.default_rng(0).normal(0, 0.5, 9))


def test_twenty_random_starts_fit_blasi_as_well_as_its_authors_did():
    fitted = steadystate.fit(problem("Blasi_CellSystems2016"), starts=21)
    assert max(fitted.objectives) <= -642.8269  # The first start is not drawn.
    assert fitted.starts_at_best > 10
    assert fitted.unidentifiable == []


@pytest.mark.parametrize(
    ("name", "count"), [("Brannmark_JBC2010", 1), ("Isensee_JCB2018", 1), ("Raimundez_PCB2020", 4)]
)
def test_the_pre_equilibrations_are_those_of_a_tight_integration(name, count):
    roadrunner = pytest.importorskip("roadrunner")
    run = command("solve", problem(name), "--json")
    results, theirs = json.loads(run.out)["results"], Problem.from_yaml(problem(name))
    assert (run.code, len(results)) == (0, count)
    for condition, result in results.items():
        document = theirs.sbml_document.clone()
        for id_, value in [*theirs.parameter_df.nominalValue.items(), *theirs.condition_df.loc[condition].items()]:
            if parameter := document.getModel().getParameter(id_):
                parameter.setValue(float(value))
        runner = roadrunner.RoadRunner(document.toSBML())
        runner.integrator.relative_tolerance, runner.integrator.absolute_tolerance = 1e-11, 1e-16
        runner.simulate(times=[0, *np.logspace(-3, 9, 200)])
        amounts = {id_: runner[id_] for id_ in result["amounts"]}
        assert result["amounts"] == pytest.approx(amounts, rel=1e-6, abs=1e-11 * max(amounts.values()))
