"""SBML that libsbml would misread is read rightly or refused by its cause, and text that is no maths does no harm."""

import re

import libsbml
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.formulas import sbml
from support.paths import shared
from support.samples import edited

from steadystate import InputError, Network, UnsupportedError, load, simulate, solve
from steadystate.model import limits

MATHML = 'xmlns="http://www.w3.org/1998/Math/MathML"'
SPECIES = 'compartment="c" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"'
LAW = f"<kineticLaw><math {MATHML}><ci>k</ci></math></kineticLaw>"
# A is made at the rate k and lost at the rate A, so it settles at whatever stands for k.
MODEL = f"""<sbml xmlns="http://www.sbml.org/sbml/level3/version1/core" level="3" version="1">
<model id="m">
<listOfCompartments><compartment id="c" size="1" spatialDimensions="3" constant="true"/></listOfCompartments>
<listOfSpecies><species id="A" initialConcentration="1" {SPECIES}/></listOfSpecies>
<listOfParameters><parameter id="k" value="2" constant="true"/></listOfParameters>
<listOfReactions>
<reaction id="gain"><listOfProducts><speciesReference species="A" stoichiometry="1"/></listOfProducts>{LAW}</reaction>
<reaction id="loss"><listOfReactants><speciesReference species="A" stoichiometry="1"/></listOfReactants>
<kineticLaw><math {MATHML}><ci>A</ci></math></kineticLaw></reaction>
</listOfReactions>
</model></sbml>"""
LEVEL_2 = MODEL.replace('level3/version1/core" level="3" version="1"', 'level2/version4" level="2" version="4"')
NETWORK = (
    re.sub("<kineticLaw>.*?</kineticLaw>", "", MODEL)
    .replace("</listOfSpecies>", f'<species id="B" initialConcentration="1" {SPECIES}/></listOfSpecies>')
    .replace("</listOfReactants>", '</listOfReactants><listOfProducts><speciesReference species="B"/></listOfProducts>')
)


def with_rate(maths):
    return edited(MODEL, "<ci>k</ci>", maths)


def with_list(kind, *entries, model=MODEL):
    return edited(model, "<listOfReactions>", f"<listOf{kind}>{''.join(entries)}</listOf{kind}><listOfReactions>")


def holding(tag, maths="<cn>1</cn>"):
    return f"<{tag}><math {MATHML}>{maths}</math></{tag.split()[0]}>"


def with_package(text, name, version=1, required="true"):
    uri = f"http://www.sbml.org/sbml/level3/version1/{name}/version{version}"
    return edited(text, ' level="3"', f' xmlns:{name}="{uri}" {name}:required="{required}" level="3"')


def event(*parts):
    return with_list("Events", f'<event id="e">{holding("trigger", "<true/>")}{"".join(parts)}</event>')


def gain(text):
    return solve(text).fluxes["gain"]


LOCAL = '</math><listOf{}s><{} id="k" value="9"/></listOf{}s>'
TO_A = [holding('eventAssignment variable="A"', f"<cn>{n}</cn>") for n in (1, 2)]
FAULTS = {
    "line 7: <listOfParameters> has no meaning": edited(
        MODEL, "</math>", LOCAL.format("Parameter", "parameter", "Parameter")
    ),
    "line 7: <parameter> has no meaning": edited(
        MODEL, "</math>", LOCAL.format("LocalParameter", "parameter", "LocalParameter")
    ),
    "<listOfLocalParameters> has no meaning in <kineticLaw> in SBML Level 2": edited(
        LEVEL_2, "</math>", LOCAL.format("LocalParameter", "localParameter", "LocalParameter")
    ),
    "<reaction> has a second <kineticLaw>": edited(MODEL, LAW, LAW * 2),
    "line 7: <reaction> has a second": edited(LEVEL_2, LAW, LAW * 2),
    "<kineticLaw> has a second <math>": edited(LEVEL_2, "</math>", f"</math><math {MATHML}><cn>9</cn></math>"),
    "<event> has a second <trigger>": event(holding("trigger", "<false/>")),
    "<sbml> has a second <model>": edited(MODEL, "</sbml>", "<model/></sbml>"),
    "<maths> has no meaning in <rateRule>": with_list(
        "Rules", holding('rateRule variable="k"').replace("math", "maths")
    ),
    "<math> is in the namespace": with_list("Rules", holding('rateRule variable="k"').replace("1998", "1999")),
    "<rule> has no meaning in <listOfRules>": with_list("Rules", holding('rule variable="k"')),
    "<stoichiometryMath> has no meaning": edited(
        MODEL, 'stoichiometry="1"/>', f'stoichiometry="1">{holding("stoichiometryMath")}</speciesReference>'
    ),
    "must be spelled 'stoichiometry'": edited(LEVEL_2, 'stoichiometry="1"', 'stoichometry="2"'),
    "'conversionFactor' has no meaning": edited(LEVEL_2, 'id="A"', 'id="A" conversionFactor="k"'),
    "'volume' has no meaning": edited(LEVEL_2, 'size="1"', 'volume="2"'),
    "an initial amount and another concentration": edited(MODEL, 'id="A"', 'id="A" initialAmount="5"'),
    "k has two initial assignments": with_list(
        "InitialAssignments", *(holding('initialAssignment symbol="k"', f"<cn>{n}</cn>") for n in (1, 2))
    ),
    "assigns two values to A": event("<listOfEventAssignments>", *TO_A, "</listOfEventAssignments>"),
    "the function f is defined twice": with_list(
        "FunctionDefinitions", *(holding('functionDefinition id="f"', f"<lambda><cn>{n}</cn></lambda>") for n in (1, 2))
    ),
    "gives its parameter k two values": edited(
        LEVEL_2, "</math>", LOCAL.format("Parameter", 'parameter id="k" value="1"/><parameter', "Parameter")
    ),
    "<apply> must hold an operator": with_rate("<apply><times/><plus/><ci>k</ci></apply>"),
    "<apply> must hold an operator or": with_rate("<apply><root/><ci>k</ci><degree><cn>3</cn></degree></apply>"),
    "<piecewise> must hold": with_rate(f"<piecewise>{'<otherwise><ci>k</ci></otherwise>' * 2}</piecewise>"),
    "<ci> must hold no other element": with_rate("<ci>k<pi/></ci>"),
    "has '3' outside any <ci> or <cn>": with_rate("<apply><times/>3<ci>k</ci></apply>"),
    "line 7: '1,5' is not a number": with_rate('<cn type="e-notation">2<sep/>1,5</cn>'),
    "'2,5' is not a number": with_rate('<m:cn xmlns:m="http://www.w3.org/1998/Math/MathML">2,5</m:cn>'),
    "'3,5' is not a number": with_rate("<cn><![CDATA[3,5]]></cn>"),
    "'4,5' is not a number": with_rate("<cn><!-- k -->4&#44;5</cn>"),
    "'2e1.5' is not a number": with_rate('<cn type="e-notation">2<sep/>1.5</cn>'),
    "'' is not a number": with_rate("<cn/>"),
    "<sep/> needs type": with_rate("<cn>1<sep/>2</cn>"),
    "no numbers of this type or base": with_rate('<cn type="integer" base="2">10</cn>'),
    "'1,5*k' is not a formula": '<sbml xmlns="http://www.sbml.org/sbml/level1" level="1" version="2"><model>'
    '<listOfParameters><parameter name="k" value="1"/></listOfParameters>'
    '<listOfRules><parameterRule name="k" type="rate" formula="1,5*k"/></listOfRules></model></sbml>',
    "the submodels cannot be read": edited(
        with_package(MODEL, "comp"),
        "</model>",
        '<comp:listOfSubmodels><comp:submodel comp:id="s" comp:modelRef="m" comp:timeFactor="k"/>'
        "</comp:listOfSubmodels></model>",
    ),
}


@pytest.mark.parametrize("cause", FAULTS)
def test_a_fault_that_would_change_the_maths_is_refused(cause):
    with pytest.raises(InputError, match=re.escape(cause)):
        load(FAULTS[cause])


@pytest.mark.parametrize(
    ("number", "value"),
    [
        ('<cn type="integer">1.5</cn>', 1.5),
        ("<cn\ntype = 'integer'>12345678901</cn>", 12345678901),
        ('<cn type="integer">1e3</cn>', 1000),
        ('<cn type="rational">1.5<sep/>0.5</cn>', 3),
        ('<cn type="rational">30000000000<sep/>20000000000</cn>', 1.5),
        ('<cn type="rational">7</cn>', 7),
        ('<cn type="e-notation"> 2.5 <sep/> -1 </cn>', 0.25),
        ('<cn type="e-notation">2<sep/>1e1</cn>', 2e10),
        ('<m:cn xmlns:m="http://www.w3.org/1998/Math/MathML" type="integer">2.5</m:cn>', 2.5),
        ("<cn>1<!-- was 2 -->&#46;<![CDATA[5]]></cn>", 1.5),
        ("<semantics><cn>4</cn><annotation-xml><cn>four</cn></annotation-xml></semantics>", 4),
    ],
)
def test_each_form_of_a_number_has_its_value(number, value):
    assert gain(with_rate(number)) == value


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.text("0123456789.,e-+ ", max_size=6), st.sampled_from(["real", "integer"]))
def test_a_number_is_read_whole_or_refused(text, kind):
    document = with_list(
        "InitialAssignments", holding('initialAssignment symbol="k"', f'<cn type="{kind}">{text}</cn>')
    )
    try:
        value = load(document).parameters["k"]
    except InputError:
        assert not re.fullmatch(r" *\d+(\.\d+)? *", text)
    else:
        assert value == float(text)


BAIT = "=" * 300 + " <cn>k_old</cn> <species <reaction <notes> FLUX_VALUE " + "<a>" * 1200


@pytest.mark.parametrize(
    "aside",
    [
        f"<!-- {BAIT} -->",
        f"<!------ {BAIT} ------>",
        f"<?editor {BAIT}?>",
        f"<notes><![CDATA[{BAIT}</notes>]]></notes>",
        f'<notes title="a > b">{"x = " * 300}<cn>one</cn> http://sbml.org/annotations/ &nbsp;</notes>',
        f'<annotation><a xmlns="http://sbml.org/annotations/x">{"=" * 300}<cn>one</cn></a></annotation>',
        "<listOfUnitDefinitions><unitDefinition id='time'><what/></unitDefinition></listOfUnitDefinitions>",
        "<listOfEvents/>",
    ],
    ids=lambda aside: aside[:12],
)
@pytest.mark.parametrize("model", [MODEL, LEVEL_2], ids=["L3", "L2"])
def test_what_is_no_maths_does_no_harm(aside, model):
    assert gain(edited(model, '<model id="m">', f'<model id="m">{aside}')) == 2


def test_species_are_counted_as_elements_however_they_are_spelled(monkeypatch):
    monkeypatch.setattr(limits, "MAX_SPECIES", 1)
    assert load(edited(MODEL, "<model", "<?editor <species <species ?><model")).species == ("A",)
    with pytest.raises(UnsupportedError, match="has 2 species"):
        load(edited(MODEL, "</listOfSpecies>", f'<species\nid="B" initialAmount="1" {SPECIES}/></listOfSpecies>'))


@pytest.mark.parametrize("model", [MODEL, NETWORK], ids=["kinetic", "network"])
@pytest.mark.parametrize(
    ("name", "version", "cause"),
    [("multi", 1, "the multi package"), ("qual", 2, "version 2 of the qual"), ("novel", 1, "the novel package")],
)
def test_a_package_with_another_meaning_is_refused(model, name, version, cause):
    with pytest.raises(UnsupportedError, match=cause):
        load(with_package(model, name, version))


def test_a_package_that_is_not_required_is_passed_over():
    assert gain(with_package(MODEL, "novel", required="false")) == 2


@pytest.mark.parametrize("owner", ['id="A"', 'id="m"'])
def test_a_network_does_not_drop_a_conversion_factor(owner):
    text = edited(NETWORK, owner, f'{owner} conversionFactor="k"')
    with pytest.raises(UnsupportedError, match="conversion factor k"):
        load(text)
    assert isinstance(load(edited(text, 'value="2"', 'value="1"')), Network)


def test_a_computed_flux_bound_leaves_a_network_a_network():
    bounded = edited(with_package(NETWORK, "fbc", 2, "false"), 'id="loss"', 'id="loss" fbc:upperFluxBound="k"')
    for rule in ("assignmentRule", "rateRule"):
        assert load(with_list("Rules", holding(f'{rule} variable="k"'), model=bounded)).reactions == ("loss",)
    for target in ("k", "A"):
        with pytest.raises(InputError, match="has no rate law"):
            load(with_list("Rules", holding(f'rateRule variable="{target}"'), model=NETWORK))


@pytest.mark.parametrize("rule", ["", "S' = 0;"])
@pytest.mark.parametrize("assignments", ["c = 4, S = 3", "S = 3, c = 4"])
def test_an_event_makes_an_amount_with_the_size_before_it(rule, assignments):
    text = sbml(f"compartment c = 2; species S in c = 1; {rule} at time > 1: {assignments}")
    assert simulate(text, [2], select=["[S]"])["[S]"].tolist() == pytest.approx([3 * 2 / 4])


@pytest.mark.parametrize(
    "bulk",
    [
        holding("listOfRules><algebraicRule", "<apply><plus/>" + "<pi/>" * 2000 + "</apply>").replace(
            "</listOfRules><algebraicRule>", "</algebraicRule></listOfRules>"
        ),
        f'<notes><p xmlns="http://www.w3.org/1999/xhtml">{"word " * 20_000}</p></notes>',
    ],
    ids=["maths", "notes"],
)
def test_what_submodels_multiply_is_counted_before_they_are_written_out(bulk):
    def parts(id_):
        entries = "".join(f'<comp:submodel comp:id="s{k}" comp:modelRef="{id_}"/>' for k in range(50))
        return f"<comp:listOfSubmodels>{entries}</comp:listOfSubmodels>"

    bodies = {"middle": parts("leaf"), "leaf": bulk}
    definitions = "".join(f'<comp:modelDefinition id="{id_}">{it}</comp:modelDefinition>' for id_, it in bodies.items())
    head = with_package(MODEL, "comp").partition("\n")[0]
    text = f"{head}<model>{parts('middle')}</model><comp:listOfModelDefinitions>{definitions}"
    with pytest.raises(UnsupportedError, match="with its submodels written out"):
        load(text + "</comp:listOfModelDefinitions></sbml>")


def test_antimony_may_use_the_word_import_but_not_the_statement(tmp_path):
    pytest.importorskip("antimony")
    model = load('# import "x"\nnuclear_import: A -> B; k*A\nA = 1; B = 0; k = 2\nnuclear_import is "nuclear import"')
    assert model.names == {"nuclear_import": "nuclear import"}
    other = tmp_path / "other.ant"
    other.write_text("k = 2\n")
    for statement in ("import", "IMPORT", "x = 1; import", "/* */ import /* */"):
        with pytest.raises((InputError, UnsupportedError)):
            load(f'{statement} "{other}"\nr: A -> B; k*A\nA = 1; B = 0\n')


def test_an_error_in_antimony_cites_its_own_line_or_none():
    pytest.importorskip("antimony")
    with pytest.raises(InputError, match="text, line 2: the reaction J1 has no rate law"):
        load("J0: A -> B; A\nJ1: B -> A;\nA = 1; B = 0\n")
    with pytest.raises(InputError, match="text: the reaction _J1 has no rate law"):
        load("A -> B; A\nB -> A;\nA = 1; B = 0\n")


def define(model, id_, *factors):
    definition = model.createUnitDefinition()
    definition.setId(id_)
    for kind, exponent, scale, multiplier in factors:
        unit = definition.createUnit()
        unit.setKind(libsbml.UnitKind_forName(kind))
        unit.setExponent(exponent), unit.setScale(scale), unit.setMultiplier(multiplier)


def test_declared_units_and_the_name_are_read():
    document = libsbml.readSBMLFromString(MODEL)
    model = document.getModel()
    define(model, "umol", ("mole", 1, -6, 1))
    define(model, "minute", ("second", 1, 0, 60))
    define(model, "second_order", ("litre", 1, 0, 1), ("mole", -1, 0, 0.001), ("second", -1, 0, 1))
    model.setSubstanceUnits("umol"), model.setExtentUnits("umol"), model.setTimeUnits("minute")
    model.setVolumeUnits("litre"), model.getParameter("k").setUnits("second_order"), model.setName("A  pool")
    declared = load(document).declared
    assert declared.title == "A pool"
    assert declared.units == {
        **{"time": "min", "c": "L", "k": "1/(mM·s)", "A": "µM", "[A]": "µM", "amount(A)": "µmol"},
        **{"gain": "µmol/min", "loss": "µmol/min"},
    }


def test_units_that_nobody_declared_are_left_out():
    assert load(MODEL).declared.units == load(LEVEL_2).declared.units == {}
    document = libsbml.readSBMLFromString(LEVEL_2)
    define(document.getModel(), "substance", ("mole", 1, -9, 1))
    units = load(document).declared.units
    assert (units["A"], units["gain"], "time" in units) == ("nM", "nmol/s", False)


@pytest.mark.parametrize(
    ("name", "cause"),
    {
        **dict.fromkeys(("cn_enot_comma.xml", "cn_prefixed.xml"), "'1,5' is not a number"),
        **{"comp_maths.xml": "terms of maths", "conv_network.xml": "conversion factor", "qual_v2.xml": "qual"},
        **{"l3_parameter_in_law.xml": "listOfParameters", "two_laws.xml": "second <kineticLaw>"},
        **{"multi_network.xml": "multi", "masspy_glycolysis.json": "Export it as SBML"},
    }.items(),
)
def test_the_collected_faulty_files_are_refused_by_their_causes(name, cause):
    with pytest.raises((InputError, UnsupportedError), match=cause):
        load(shared(f"files/{name}"))


@pytest.mark.parametrize("part", ["r: -> A; 17", "A' = 17", "at 17 after time > 1: A = 2"])
def test_a_submodel_in_other_time_units_may_have_a_blank_formula(part):
    whole = "model *whole() t = 60; p: part(), timeconv = t; end"
    text = sbml(f"model part() species A = 1; {part}; end\n{whole}", composed=True)
    text, count = re.subn(r"<math[^>]*>\s*<cn[^>]*> 17 </cn>\s*</math>", "", text)
    assert count == 1
    if part.startswith("r"):
        with pytest.raises(InputError, match="no kinetics"):
            load(text)
    else:
        assert load(text).species == ("p__A",)
