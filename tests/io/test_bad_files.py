"""What is no model, or passes a limit, is refused with its name, its place and the cause."""

import gzip
import json
import re
import zipfile

import numpy as np
import pytest
from support.samples import ENZYME, GLYCOLYSIS, as_mat, cobra_struct, edited, saved, zipped

from steadystate import InputError, UnsupportedError, load
from steadystate.model import limits

K1 = "<ci> k1 </ci>"
K1_LINE = ENZYME[: ENZYME.index(K1)].count("\n") + 1
MATH = '<math xmlns="http://www.w3.org/1998/Math/MathML">{}</math>'


def with_rules(**formulas):
    rules = "".join(
        f'<assignmentRule variable="{id_}">{MATH.format(f)}</assignmentRule>' for id_, f in formulas.items()
    )
    return edited(ENZYME, "<listOfReactions>", f"<listOfRules>{rules}</listOfRules><listOfReactions>")


def with_functions(bodies, call):
    functions = "".join(
        f'<functionDefinition id="{id_}">{MATH.format(f"<lambda><bvar><ci>x</ci></bvar>{body}</lambda>")}'
        "</functionDefinition>"
        for id_, body in bodies.items()
    )
    listed = f"<listOfFunctionDefinitions>{functions}</listOfFunctionDefinitions><listOfCompartments>"
    return edited(edited(ENZYME, "<listOfCompartments>", listed), K1, f"<apply><ci>{call}</ci>{K1}</apply>")


def level_1(formula):
    rule = f'<listOfRules><parameterRule name="x" formula="{formula}"/></listOfRules>'
    return f'<sbml xmlns="http://www.sbml.org/sbml/level1" level="1" version="2"><model>{rule}</model></sbml>'


def cobra_json(**reaction):
    return json.dumps({"metabolites": [{"id": "A"}, {"id": "B"}], "reactions": [reaction]})


BAD = {
    "is empty": " \n",
    "is cut short: it ends, at line": ENZYME[:2000],
    "is cut short: its compressed data": gzip.compress(ENZYME.encode())[:300],
    "is cut short: it ends inside its JSON": cobra_json(id="r")[:30],
    "zip file that is cut short": zipped({"a.xml": ENZYME})[:300],
    "MAT file that is cut short": as_mat({"model": cobra_struct()})[:300],
    "is a web page": "<!DOCTYPE html>\n<html><body>404<br></body></html>",
    "its root element is <svg>": '<?xml version="1.0"?><svg/>',
    "Export it from COPASI": "<COPASI/>",
    "Git LFS pointer": "version https://git-lfs.github.com/spec/v1\n",
    "is not a model in SBML": bytes(range(256)),
    "no model in it": zipped({"a.txt": "hello"}),
    "lacks the xmlns": edited(ENZYME, "<sbml xmlns=", "<sbml other="),
    "holds no model": '<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2"/>',
    f"line {K1_LINE}: broken XML": "\n" + edited(ENZYME, K1, "<ci> k1 </cn>").partition("\n")[2],
    f"line {K1_LINE}: '1,5' is not a number": edited(ENZYME, K1, "<cn>1,5</cn>"),
    "the maths cannot be read": edited(ENZYME, "<minus/>", "<less/>"),
    "the attribute 'value' must be a number": edited(ENZYME, 'value="10"', 'value="1,5"'),
    "the attribute 'stoichiometry' must be a number": edited(GLYCOLYSIS, 'stoichiometry="1"', 'stoichiometry="n"'),
    "'boundaryCondition' must be true or false": edited(ENZYME, 'Condition="false"', 'Condition="yes"'),
    "must be spelled 'boundaryCondition'": edited(ENZYME, "boundaryCondition", "boundarycondition"),
    "<listOfReactant> has no meaning": ENZYME.replace("listOfReactants", "listOfReactant"),
    "k9": edited(ENZYME, K1, "<ci>k9</ci>"),
    "k1": with_rules(k1="<ci>k2</ci>", k2="<ci>k1</ci>"),
    "loop": with_functions({"loop": "<apply><ci>loop</ci><ci>x</ci></apply>"}, "loop"),
    "binding": re.sub("<kineticLaw>.*?</kineticLaw>", "", ENZYME, count=1, flags=re.DOTALL),
    "the species 'sugar', which is not defined": edited(GLYCOLYSIS, 'species="glc"', 'species="sugar"'),
    "id 'HEX' is used 2 times": edited(GLYCOLYSIS, 'id="PGI"', 'id="HEX"'),
    "not a COBRA model": '{"status": 404}',
    "the coefficient of 'A' is not a number": cobra_json(id="r", metabolites={"A": "some"}),
    "the coefficient of 'A' is nan": cobra_json(id="r", metabolites={"A": float("nan"), "B": 1}),
    "only exchange, sink, demand and biomass": cobra_json(id="EX_A", metabolites={"A": -1}),
    "line 3: broken YAML": "reactions:\n- id: r\n id: [\n",
    "only COBRA's placeholder": re.sub("(?s)<math.*?</math>", MATH.format("<ci>FLUX_VALUE</ci>"), ENZYME, count=1),
    "It holds x": as_mat({"x": 1}),
    "kin (of size 1 × 3) must be a vector of 2": as_mat({"F": [[1]], "R": [[2]], "kin": [1, 2, 3]}),
}
LAUGHS = "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(12))
PAST_A_LIMIT = {
    "deeper than the limit": edited(ENZYME, K1, "<apply><minus/>" * 100_000 + K1 + "</apply>" * 100_000),
    "nesting is deeper": edited(ENZYME, K1, "<apply><minus/>" * 100_000),
    "nesting is deeper than": level_1("(" * 5000 + "k" + ")" * 5000),
    "chains more terms": edited(ENZYME, K1, "<apply><plus/>" + "<pi/>" * 20_000 + "</apply>"),
    "chains more terms than": edited(ENZYME, K1, "<apply><plus/>" * 3 + ("<pi/>" * 5000 + "</apply>") * 3),
    "formula chains more": level_1("k+" * 200_000 + "k"),
    "nesting is too deep": "[" * 100_000,
    "more values than the limit": "reactions: []\na0: &a0 x\n" + LAUGHS,
    "entities are never expanded": '<!DOCTYPE sbml [<!ENTITY e SYSTEM "other.txt">]>' + ENZYME.partition("\n")[2],
    "'import' would read another file": 'import "other.ant"\nr: A -> B; k*A\n',
    "another method than": zipped({"a.xml": ENZYME}, zipfile.ZIP_BZIP2),
    "packed more than": gzip.compress(gzip.compress(gzip.compress(gzip.compress(gzip.compress(ENZYME.encode()))))),
}


@pytest.mark.parametrize(
    ("kind", "cause"), [(InputError, c) for c in BAD] + [(UnsupportedError, c) for c in PAST_A_LIMIT]
)
def test_a_refusal_names_the_file_and_the_cause(kind, cause, tmp_path):
    with pytest.raises(kind, match=re.escape(cause)) as refusal:
        load(saved(tmp_path, (BAD | PAST_A_LIMIT)[cause], "download.xml"))
    assert "download.xml" in str(refusal.value)


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("nowhere.xml", "no such file"),
        (".", "is a folder"),
        ("https://example.org/model.xml", "URLs are not fetched"),
        ("example:nothing", "The examples are .*mapk"),
        (42, "not int"),
    ],
)
def test_what_is_not_a_file_is_refused(source, cause):
    with pytest.raises(InputError, match=cause):
        load(source)


@pytest.mark.parametrize(
    ("limit", "value", "content"),
    [
        ("MAX_FILE_BYTES", 1000, ENZYME),
        ("MAX_UNPACKED_BYTES", 2000, gzip.compress(ENZYME.encode())),
        ("MAX_UNPACKED_BYTES", 2000, zipped({"a.xml": ENZYME})),
        ("MAX_UNPACKED_BYTES", 2000, as_mat({"model": cobra_struct(), "x": np.zeros(999)}, do_compression=True)),
        ("MAX_ARCHIVE_MEMBERS", 1, zipped({"a.xml": ENZYME, "b.txt": ""})),
        ("MAX_XML_TAGS", 50, ENZYME),
        ("MAX_XML_ELEMENTS", 50, ENZYME),
        ("MAX_XML_ATTRIBUTES", 5, ENZYME),
        ("MAX_SPECIES", 3, ENZYME),
        ("MAX_REACTIONS", 1, as_mat({"model": cobra_struct()})),
        ("MAX_VALUES", 5, cobra_json(id="r", metabolites={"A": -1, "B": 1})),
    ],
    ids=lambda value: value if isinstance(value, str) and value.startswith("MAX") else "",
)
def test_a_file_is_read_until_it_passes_a_limit(limit, value, content, tmp_path, monkeypatch):
    path = saved(tmp_path, content)
    assert load(path).reactions
    monkeypatch.setattr(limits, limit, value)
    with pytest.raises(UnsupportedError, match="limit"):
        load(path)


def test_deeply_nested_yaml_is_refused():
    # Newer versions of libyaml have a limit of their own, and reach it first.
    with pytest.raises((InputError, UnsupportedError), match="nesting"):
        load("reactions: " + "[" * 100_000 + "\n")


def test_maths_just_within_the_limits_is_read():
    depth, terms = limits.MAX_NESTING_DEPTH - 20, limits.MAX_CHAINED_TERMS - 20
    for maths in ("<apply><abs/>" * depth + K1 + "</apply>" * depth, f"<apply><plus/>{K1 * terms}</apply>"):
        assert load(edited(ENZYME, K1, maths)).reactions == ("binding", "catalysis")


def test_functions_that_double_at_each_level_are_refused():
    call = "<apply><ci>f{0}</ci><apply><{1}/><ci>x</ci></apply></apply>"
    bodies = {f"f{n + 1}": f"<apply><plus/>{call.format(n, 'sin')}{call.format(n, 'cos')}</apply>" for n in range(40)}
    with pytest.raises(UnsupportedError):
        load(with_functions({"f0": "<ci>x</ci>"} | bodies, "f40"))


def test_antimony_that_its_library_cannot_survive_is_a_message(monkeypatch):
    pytest.importorskip("antimony")
    monkeypatch.setattr(limits, "MAX_ANTIMONY_SECONDS", 1)
    with pytest.raises((InputError, UnsupportedError), match="Antimony"):
        load("r: A -> B; k*A\nk := " + "-(" * 100_000 + "1" + ")" * 100_000)
