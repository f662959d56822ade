"""Whatever is done to a file, its reader gives a sound answer or one of our errors. FUZZ_EXAMPLES asks for more."""

import gzip
import json
import os
import re

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from support.samples import ENZYME, GLYCOLYSIS, as_mat, cobra_struct, zipped

from steadystate import Error, Network, load
from steadystate.io.files import File
from steadystate.io.tables import read_parameter_sets, read_rates

fuzzing = settings(max_examples=int(os.environ.get("FUZZ_EXAMPLES", 60)), derandomize=True, deadline=None)

COBRA = {"metabolites": [{"id": "A"}, {"id": "B"}], "reactions": [{"id": "r", "metabolites": {"A": -1, "B": 2}}]}
ARRAYS = {"F": sp.csc_matrix([[1.0], [0]]), "R": [[0], [1]], "kin": [0.0, 1.0], "L": [[1, 1]], "l0": [2.0]}
SAMPLES = {
    "kinetic SBML": ENZYME.encode(),
    "plain SBML": GLYCOLYSIS.encode(),
    "UTF-16": GLYCOLYSIS.encode("utf-16"),
    "JSON": json.dumps(COBRA).encode(),
    "YAML": b"!!omap\n- metabolites: [id: &a A, id: B]\n- reactions:\n  - {id: r, metabolites: {*a : -1, B: 2}}",
    # The header holds the time of writing.
    "MAT struct": b"MATLAB 5.0".ljust(116) + as_mat({"model": cobra_struct()})[116:],
    "MAT arrays": b"MATLAB 5.0".ljust(116) + as_mat(ARRAYS)[116:],
    "gzip": gzip.compress(json.dumps(COBRA).encode(), mtime=0),
    "zip": zipped({"manifest.xml": "<omexManifest/>", "m.json": json.dumps(COBRA)}),
}
TOKENS = [b"", b"\0", b"\xff\xff\xff\x7f", b"<", b'"', b"-", b"\n", b",", b"[", b"<!--", b"<notes>", b"1e999", b"&x;"]


@st.composite
def damaged(draw, sample):
    data = bytearray(sample)
    for _ in range(draw(st.integers(1, 3))):
        start, piece = draw(st.integers(0, len(data))), draw(st.sampled_from(TOKENS) | st.binary(max_size=3))
        data[start : start + draw(st.sampled_from([len(piece), len(piece), 0, 40]))] = piece
    return bytes(data)


def check_loading(content):
    try:
        model = load(content)
    except Error as error:
        assert "the model text" in str(error)
    else:
        assert not isinstance(model, Network) or np.isfinite((model.R - model.F).data).all()


@pytest.mark.parametrize("kind", SAMPLES)
@fuzzing
@given(data=st.data())
def test_a_damaged_model_is_read_or_refused(kind, data):
    check_loading(data.draw(damaged(SAMPLES[kind])))


@pytest.mark.parametrize("sample", [ENZYME, GLYCOLYSIS], ids=["kinetic", "plain"])
@fuzzing
@given(data=st.data())
def test_well_formed_sbml_with_wrong_parts_is_read_or_refused(sample, data):
    parts = re.split(r'((?<==")[^"]*(?=")|<\w+(?:/>| [^<>]*/>)|<ci>[^<]*</ci>)', sample)
    for _ in range(data.draw(st.integers(1, 3))):
        index = data.draw(st.sampled_from(range(1, len(parts), 2)))
        alike = [part for part in parts[1::2] if part.startswith("<") == parts[index].startswith("<")]
        parts[index] = data.draw(st.sampled_from(["", "0", "-1", "NaN", "INF"]) | st.sampled_from(alike))
    check_loading("".join(parts).encode())


KEYS = st.sampled_from(["id", "name", "metabolites", "annotation", "sbo", "objective_coefficient", "A", "B"])
VALUES = st.recursive(
    st.none() | st.floats() | st.integers() | KEYS,
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(KEYS, inner, max_size=3),
    max_leaves=5,
)


@fuzzing
@given(st.dictionaries(KEYS, VALUES, max_size=2), st.dictionaries(KEYS, VALUES, max_size=1))
def test_json_of_any_shape_is_read_or_refused(reaction, species):
    content = {"metabolites": [{"id": "A"} | species, {"id": "B"}], "reactions": [COBRA["reactions"][0] | reaction]}
    check_loading(json.dumps(content).encode())


@fuzzing
@given(damaged(b'Title\nreaction;kf;kr\nR1;1,5;"2e-3"\nR2;1 000;\n'))
def test_a_damaged_table_is_read_or_refused(content):
    network, table = Network(np.eye(2), np.eye(2)[::-1]), File("table.csv", content)
    try:
        assert not any(value < 0 or value == np.inf for pair in read_rates(table, network).values() for value in pair)
    except Error as error:
        assert "table.csv" in str(error)
    try:
        assert all(
            np.isfinite(list(values.values())).all()
            for values in read_parameter_sets(File(table.name, content.replace(b"R", b"")))
        )
    except Error as error:
        assert "table.csv" in str(error)
