"""PEtab problems of both versions. The expected values come from closed forms and SciPy's densities."""

import json
import math

import numpy as np
import pytest
from scipy import stats
from support.commands import command
from support.fits import CONVERSION, assert_gradient_matches_differences, write_problem

import steadystate
from steadystate import Error

ONE = {
    "parameters": """
        parameterId | parameterScale | lowerBound | upperBound | nominalValue | estimate
        k1          | log10          | 0.01       | 100        | 1.5          | 1
        slow        | log            | 0.01       | 100        | 0.5          | 1
        gain        | lin            | -10        | 10         | 2            | 1
        sigma       | log10          | 0.001      | 10         | 0.3          | 1
        a0          | lin            |            |            | 4            | 0""",
    "conditions": """
        conditionId | conditionName | k2   | B
        plain       | As it is      |      |
        slowed      |               | slow | 1""",
    "observables": """
        observableId | observableFormula                                      | noiseFormula
        y            | observableParameter1_y * B + observableParameter2_y    | noiseParameter1_y""",
    "measurements": """
        observableId | simulationConditionId | measurement | time | observableParameters | noiseParameters
        y            | plain                 | 5           | inf  | gain;0               | sigma
        y            | slowed                | 4           | inf  | 1;0.5                | 0.2""",
}
PREDICTED = np.array([2 * 4 * 1.5 / 2.1, 5 * 1.5 / 2 + 0.5])
MEASURED, NOISE = np.array([5, 4]), np.array([0.3, 0.2])
TWO = {
    "parameters": """
        parameterId | lowerBound | upperBound | nominalValue | estimate
        k1          | 0.01       | 100        | 1.5          | true""",
    "conditions": """
        conditionId | targetId | targetValue
        slowed      | k2       | k1 / 3
        dosed       | A        | A + 2 * B""",
    "experiments": """
        experimentId | time | conditionId
        e            | -inf | slowed
        e            | 0    | dosed""",
    "observables": """
        observableId | observableFormula | noiseFormula | observablePlaceholders | noiseDistribution
        y            | scale * B         | 0.1 * y      | scale                  | log-normal""",
    "measurements": """
        observableId | experimentId | measurement | time | observableParameters
        y            | e            | 7           | inf  | 2
        y            |              | 2           | inf  | k1""",
}


def at_nominal(folder, version=1, **changed):
    return steadystate.fit(write_problem(folder, version, **(ONE, TWO)[version - 1] | changed), starts=0)


def with_columns(table, header, *rows):
    lines = table.strip().splitlines()
    return "\n".join(f"{line} | {cell}" for line, cell in zip(lines, [header, *rows, *[""] * 9], strict=False))


@pytest.mark.parametrize("distribution", ["normal", "laplace"])
@pytest.mark.parametrize("scale", ["lin", "log", "log10"])
def test_the_objective_is_the_negative_log_likelihood(tmp_path, scale, distribution):
    columns = "observableTransformation | Noise distribution", f"{scale} | {distribution}"
    found = at_nominal(tmp_path, observables=with_columns(ONE["observables"], *columns))
    spread = NOISE * (math.log(10) if scale == "log10" else 1)
    if scale == "lin":
        law = (stats.norm if distribution == "normal" else stats.laplace)(PREDICTED, spread)
    else:
        law = (
            stats.lognorm(spread, 0, PREDICTED)
            if distribution == "normal"
            else stats.loglaplace(1 / spread, 0, PREDICTED)
        )
    assert found.objective == pytest.approx(-law.logpdf(MEASURED).sum())
    assert found.x == pytest.approx([math.log10(1.5), math.log(0.5), 2, math.log10(0.3)])
    assert_gradient_matches_differences(found.function, found.x)


def test_a_pre_equilibration_hands_on_its_state_and_its_derivatives(tmp_path):
    """B comes out of the first condition at 5 · 3/4, A is then set to 1, and k2 is the model's own again."""
    conditions = "conditionId | k2 | B | A \n slowed | slow | 1 | \n washed | | NaN | 1"
    measurements = with_columns(ONE["measurements"].replace("plain", "washed"), "preequilibrationConditionId", "slowed")
    found = at_nominal(tmp_path, conditions=conditions, measurements=measurements)
    assert [row["fitted"] for row in found.measurements] == pytest.approx([2 * 4.75 * 1.5 / 2.1, PREDICTED[1]])
    assert_gradient_matches_differences(found.function, found.x)

    run = command("solve", tmp_path / "problem.yaml", "--json", "-o", tmp_path / "states.csv")
    states = {label: result["values"]["B"] for label, result in json.loads(run.out)["results"].items()}
    assert states == pytest.approx({"slowed": 3.75, "washed after slowed": 4.75 * 1.5 / 2.1})
    assert (tmp_path / "states.csv").read_text().splitlines()[0] == "condition,status,behaviour,stability,A,B"


def test_in_version_2_a_change_holds_on_and_may_use_the_state(tmp_path):
    """B comes out of the first period at 2 · 3/4, and the dose adds twice that."""
    found = at_nominal(tmp_path, 2)
    predicted = np.array([2 * 5 * 0.75, 1.5 * 2 * 1.5 / 2.1])
    assert found.objective == pytest.approx(-stats.lognorm(0.1 * predicted, 0, predicted).logpdf([7, 2]).sum())
    assert_gradient_matches_differences(found.function, found.x)


@pytest.mark.parametrize("version", [1, 2])
def test_an_initial_assignment_does_not_follow_the_pre_equilibrated_state(tmp_path, version):
    tables = {
        "parameters": TWO["parameters"],
        "observables": "observableId | observableFormula | noiseFormula \n y | B / first | 1",
        "conditions": "conditionId \n c" if version == 1 else "conditionId | targetId | targetValue",
        "measurements": "observableId | measurement | time | experimentId | preequilibrationConditionId"
        " | simulationConditionId \n y | 1 | inf | e | c | c",
        "experiments": "experimentId | time | conditionId \n e | -inf | \n e | 0 |",
    }
    found = at_nominal(tmp_path, version, model=CONVERSION + "; first = A", **tables)
    assert found.measurements[0]["fitted"] == pytest.approx(1.5 / 2.1)


def test_a_condition_may_set_what_only_an_observable_uses(tmp_path):
    observables = ONE["observables"].replace("* B +", "* B + offset +")
    conditions = with_columns(ONE["conditions"], "offset", "10", "gain")
    found = at_nominal(tmp_path, observables=observables, conditions=conditions)
    assert [row["fitted"] for row in found.measurements] == pytest.approx(PREDICTED + np.array([10, 2]))
    assert_gradient_matches_differences(found.function, found.x)


def test_the_mapping_table_reaches_a_local_parameter(tmp_path):
    path = write_problem(tmp_path, 2, **TWO | {"mappings": "petabEntityId | modelEntityId \n k1 | J1.k1"})
    model = tmp_path / "model.xml"
    local = '<listOfLocalParameters><localParameter id="k1" value="9"/></listOfLocalParameters></kineticLaw>'
    model.write_text(model.read_text().replace("</kineticLaw>", local, 1))
    assert steadystate.fit(path, starts=0).measurements[0]["fitted"] == pytest.approx(7.5)


@pytest.mark.parametrize(
    ("prior", "density"),
    [
        ("normal | 1;0.5", stats.norm(1, 0.5).pdf(1.5)),
        ("logLaplace | 0;2", stats.loglaplace(0.5).pdf(1.5)),
        ("parameterScaleNormal | 0;0.1", stats.norm(0, 0.1).pdf(math.log10(1.5))),
        ("uniform | 1;5", 0.25),
    ],
)
def test_a_prior_of_version_1_adds_to_the_objective(tmp_path, prior, density):
    found = at_nominal(
        tmp_path, parameters=with_columns(ONE["parameters"], "objectivePriorType | objectivePriorParameters", prior)
    )
    assert found.prior == pytest.approx(-math.log(density))
    assert found.objective - found.prior == pytest.approx(-stats.norm(PREDICTED, NOISE).logpdf(MEASURED).sum())
    assert_gradient_matches_differences(found.function, found.x)


@pytest.mark.parametrize(
    "prior",
    [
        *(f"{name} | 1.2;3" for name in ("normal", "log-normal", "laplace", "log-laplace", "cauchy", "gamma")),
        *("uniform | 1;200", "log-uniform | 1;3", "chisquare | 3", "exponential | 40", "rayleigh | 40"),
    ],
)
def test_a_prior_of_version_2_is_that_of_the_library(tmp_path, prior):
    found = at_nominal(
        tmp_path, 2, parameters=with_columns(TWO["parameters"], "priorDistribution | priorParameters", prior)
    )
    from petab.v2 import Parameter

    kind, numbers = prior.split(" | ")
    theirs = Parameter(id="k1", lb=0.01, ub=100, prior_distribution=kind, prior_parameters=numbers).prior_dist
    assert found.prior == pytest.approx(-math.log(theirs.pdf(1.5)))


def test_a_fitted_noise_and_the_standard_errors_are_those_of_a_mean(tmp_path):
    values = np.random.default_rng(0).normal(3, 0.2, 12)
    header = ONE["measurements"].strip().splitlines()[0]
    measurements = "\n".join([header, *(f"y | plain | {value} | inf | 0;gain | sigma" for value in values)])
    path = write_problem(tmp_path, 1, **ONE | {"measurements": measurements})
    fitted = steadystate.fit(path, parameters=["gain", "sigma"], starts=2)
    assert fitted.parameters == pytest.approx({"gain": values.mean(), "sigma": values.std()}, rel=1e-5)
    assert list(fitted.standard_errors.values()) == pytest.approx(values.std() / np.sqrt([12, 24]), rel=1e-4)


def test_the_line_search_steps_back_from_sets_without_a_steady_state(tmp_path):
    tables = {
        "model": "-> B; 1; B -> ; V*B/(1 + B); B = 0; V = 3",
        "parameters": TWO["parameters"].replace("k1", "V").replace("1.5", "3") + "\n s | 0.01 | 10 | 1 | true",
        "observables": "observableId | observableFormula | noiseFormula \n y | B | s",
        "measurements": "observableId | measurement | time \n y | 19 | inf \n y | 21 | inf",
    }
    fitted = steadystate.fit(write_problem(tmp_path, 2, **tables), starts=1)
    assert fitted.parameters == pytest.approx({"V": 1.05, "s": 1}, rel=1e-4)
    assert fitted.rejected > 0


def test_a_problem_with_a_time_course_is_refused_by_name_but_gives_its_pre_equilibration(tmp_path):
    path = write_problem(tmp_path, 2, **TWO | {"measurements": TWO["measurements"].replace("inf", "10")})
    run = command("fit", path)
    assert run.code == 2
    assert "measurements.tsv, row 2: y is measured at the finite time 10" in run.err
    run = command("solve", path, "--json", "--set", "a0=4")
    assert json.loads(run.out)["results"]["slowed"]["values"] == pytest.approx({"A": 1, "B": 3})


@pytest.mark.parametrize(
    ("version", "file", "old", "new", "words"),
    [
        (1, "problem.yaml", "model.xml", "https://example.invalid/m.xml", "URL https://example.invalid/m.xml"),
        (1, "problem.yaml", "conditions.tsv", "gone.tsv", "names gone.tsv, but there is no such file"),
        (1, "problem.yaml", "model.xml", "model.xml, model.xml", "2 models"),
        (1, "problem.yaml", "sbml_files", "models", "'sbml_files' is a required property"),
        (1, "problem.yaml", "version: 1", "version: 3", "version 3"),
        (2, "problem.yaml", "sbml}", "pysb}", "language 'pysb'"),
        (2, "problem.yaml", "model_files", "extensions: {sciml: {version: '1', required: true}}\nmodel_files", "sciml"),
        (1, "conditions.tsv", "k2", "k3", "row 3: .* no species, parameter or compartment 'k3'"),
        (1, "measurements.tsv", "slowed", "slower", "row 3: .* no condition 'slower'"),
        (1, "measurements.tsv", "gain;0", "gain", "row 2: the observableParameters are 1 in number"),
        (1, "measurements.tsv", "gain;0", "gain;0;1", "row 2: the observableParameters are 3 in number"),
        (1, "measurements.tsv", "sigma", "rho", "row 2: the noiseParameters uses 'rho'"),
        (1, "measurements.tsv", "\ttime", "\twhen", "no column time"),
        (1, "measurements.tsv", "0.2", "0", "row 3: the noise of y is 0"),
        (1, "observables.tsv", "* B", "* y", "circular"),
        (1, "parameters.tsv", "0.001", "-1", "row 5: sigma is on the scale log10"),
        (1, "parameters.tsv", "slow", "k1", "row 3: k1 is given twice"),
        (2, "observables.tsv", "log-normal", "poisson", "'poisson' is not one of"),
        (2, "measurements.tsv", "\t7", "\t0", "row 2: y is fitted on the scale log"),
        (2, "experiments.tsv", "-inf", "-5", "changes its conditions at time 0"),
    ],
)
def test_what_is_wrong_or_not_supported_is_named(tmp_path, version, file, old, new, words):
    path = write_problem(tmp_path, version, **(ONE, TWO)[version - 1])
    (tmp_path / file).write_text((tmp_path / file).read_text().replace(old, new))
    with pytest.raises(Error, match=words):
        steadystate.fit(path, starts=0)
