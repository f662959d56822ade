"""PEtab problems that tests write, and a check of an objective's gradient."""

import numpy as np
import pytest

from support.formulas import sbml

CONVERSION = "J1: A -> B; k1*A; J2: B -> A; k2*B; A = a0; B = 0; a0 = 2; k1 = 0.8; k2 = 0.6"
"""At its steady state B is k1 / (k1 + k2) of the total."""

_INDEX = {
    1: """format_version: 1
parameter_file: parameters.tsv
problems:
- sbml_files: [model.xml]
  condition_files: [conditions.tsv]
  observable_files: [observables.tsv]
  measurement_files: [measurements.tsv]
""",
    2: """format_version: 2.0.0
model_files:
  m: {location: model.xml, language: sbml}
""",
}


def write_problem(folder, version, model=CONVERSION, **tables):
    """Each table is text with | between its cells. Returns the path of the YAML file."""
    pytest.importorskip("petab")
    (folder / "model.xml").write_text(sbml(model))
    index = _INDEX[version]
    for name, text in tables.items():
        rows = ("\t".join(cell.strip() for cell in line.split("|")) for line in text.strip().splitlines())
        (folder / f"{name}.tsv").write_text("\n".join(rows) + "\n")
        index += f"{name[:-1]}_files: [{name}.tsv]\n" * (version == 2)
    (folder / "problem.yaml").write_text(index)
    return folder / "problem.yaml"


def assert_gradient_matches_differences(function, x, step=1e-5, tolerance=1e-5):
    x = np.asarray(x, float)
    differences = [(function(x + h)[0] - function(x - h)[0]) / (2 * step) for h in step * np.eye(len(x))]
    largest = np.abs(differences).max()
    assert 0 < largest < np.inf
    assert function(x)[1] == pytest.approx(differences, rel=tolerance, abs=tolerance * largest / 100)
