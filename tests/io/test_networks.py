"""Models without kinetics, in each format, and which of their reactions are left out."""

import gzip
import json

import libsbml
import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp
from support.paths import shared
from support.samples import ENZYME, GLYCOLYSIS, as_mat, cobra_struct, edited, equations

from steadystate import InputError, Network, UnsupportedError, load
from steadystate.io.examples import example_path


def level_2(reactions, species=None, law=""):
    """Each reaction is "id": "A B > C". `species` gives attributes by id."""
    sides = {id_: [side.split() for side in text.split(">")] for id_, text in reactions.items()}
    ids = dict.fromkeys(id_ for both in sides.values() for side in both for id_ in side)
    listed = "".join(f'<species id="{id_}" compartment="c" {(species or {}).get(id_, "")}/>' for id_ in ids)
    body = ""
    for id_, both in sides.items():
        lists = "".join(
            f"<listOf{title}>" + "".join(f'<speciesReference species="{s}"/>' for s in side) + f"</listOf{title}>"
            for title, side in zip(("Reactants", "Products"), both, strict=True)
            if side
        )
        body += f'<reaction id="{id_}">{lists}{law}</reaction>'
    return (
        '<sbml xmlns="http://www.sbml.org/sbml/level2" level="2" version="1"><model><listOfCompartments>'
        f'<compartment id="c" size="2"/></listOfCompartments><listOfSpecies>{listed}</listOfSpecies>'
        f"<listOfReactions>{body}</listOfReactions></model></sbml>"
    )


def cobra_json(reactions):
    ids = dict.fromkeys(id_ for reaction in reactions for id_ in reaction["metabolites"])
    return json.dumps({"metabolites": [{"id": id_} for id_ in ids], "reactions": reactions})


def test_a_species_listed_twice_counts_twice_and_a_catalyst_stays_on_both_sides():
    assert equations(load(level_2({"r": "A A E > B E"}))) == {"r": ({"A": 2, "E": 1}, {"B": 1, "E": 1})}


def test_a_key_repeated_in_json_counts_twice():
    text = edited(cobra_json([{"id": "r", "metabolites": {"A": -1, "B": 1}}]), '"A": -1', '"A": -1, "A": -1')
    assert equations(load(text)) == {"r": ({"A": 2}, {"B": 1})}


def test_a_boundary_species_beside_others_is_held_constant():
    network = load(level_2({"r": "A W > B"}, {"W": 'boundaryCondition="true" initialAmount="6"'}))
    assert network.fixed == ("W",)
    assert network.initial[network.species.index("W")] == 3


def test_each_reaction_that_is_left_out_has_its_reason():
    reactions = {
        "r": "A > B",
        "R_EX_A": "A >",
        "R_DM_B": "B >",
        "sink_C": "> C",
        "marked": "A > X",
        "by_suffix": "D_e > D_b",
        "bound": "A > A_b",
        "R_Biomass": "A B > P",
        "nothing": "A > A",
    }
    network = load(level_2(reactions, {"X": 'boundaryCondition="true"'}))
    assert network.reactions == ("r", "bound")
    assert {id_: reason.partition(":")[0] for id_, reason in network.left_out.items()} == {
        "R_EX_A": "exchange",
        "R_DM_B": "demand",
        "sink_C": "sink",
        "marked": "exchange",
        "by_suffix": "exchange",
        "R_Biomass": "biomass",
        "nothing": "idle",
    }
    assert set(network.left_out_species) == {"C", "X", "D_e", "D_b", "P"}


def test_a_growth_factor_is_not_biomass_but_a_lumped_objective_is():
    lumped = {"id": "v9", "metabolites": {f"S{i}": -1 for i in range(12)} | {"B": 1}, "objective_coefficient": 1}
    binding = {"id": "r", "name": "growth factor binding", "metabolites": {"A": -1, "B": 1}, "objective_coefficient": 1}
    assert list(load(cobra_json([binding, lumped])).left_out) == ["v9"]


def test_the_placeholder_law_and_zeros_for_all_species_are_not_data():
    law = '<kineticLaw><math xmlns="http://www.w3.org/1998/Math/MathML"><ci>FLUX_VALUE</ci></math></kineticLaw>'
    network = load(level_2({"r": "A > B"}, dict.fromkeys("AB", 'initialAmount="0"'), law))
    assert np.isnan(network.log_rate_constants).all()
    assert np.isnan(network.initial).all()


def test_a_files_kinetics_are_never_replaced():
    assert not isinstance(load(ENZYME), Network)


@pytest.mark.parametrize("level", [(1, 2), (2, 4), (3, 1)])
def test_every_level_of_sbml_gives_the_same_network(level):
    document = libsbml.readSBMLFromString(GLYCOLYSIS)
    assert document.setLevelAndVersion(*level, False)
    assert equations(load(libsbml.writeSBMLToString(document))) == equations(load(GLYCOLYSIS))


def test_a_users_document_is_read_and_not_changed():
    document = libsbml.readSBMLFromString(GLYCOLYSIS)
    before = libsbml.writeSBMLToString(document)
    assert equations(load(document)) == equations(load(document.getModel())) == equations(load(GLYCOLYSIS))
    assert libsbml.writeSBMLToString(document) == before


def test_all_that_cobra_writes_of_its_e_coli_core_gives_one_network(tmp_path):
    import cobra

    model = cobra.io.read_sbml_model(example_path("textbook"))
    for entry in (*model.metabolites, *model.reactions, *model.genes):
        entry.annotation = {}  # cobra takes seconds to write them as YAML.
    expected = {
        reaction.id: tuple(
            {m.id: sign * n for m, n in reaction.metabolites.items() if sign * n > 0} for sign in (-1, 1)
        )
        for reaction in model.reactions
        if not reaction.boundary and "Biomass" not in reaction.id
    }
    assert len(expected) == 74
    assert equations(load(model)) == expected
    for save in (cobra.io.save_json_model, cobra.io.save_yaml_model, cobra.io.save_matlab_model):
        save(model, tmp_path / "model.mat")
        assert equations(load(gzip.compress((tmp_path / "model.mat").read_bytes()))) == expected
    assert load("example:textbook").reactions == tuple(f"R_{id_}" for id_ in expected)


def test_yaml_does_not_turn_nitric_oxide_into_false():
    text = "metabolites:\n- id: NO\n- id: 12\nreactions:\n- id: r\n  metabolites: {NO: -1e0, 12: 2}\n"
    assert equations(load(text)) == {"r": ({"NO": 1}, {"12": 2})}


@pytest.mark.parametrize("compressed", [False, True])
@pytest.mark.parametrize("matrix", [np.asarray, sp.csc_matrix])
def test_a_cobra_struct_is_read_dense_or_sparse(matrix, compressed):
    struct = cobra_struct() | {"S": matrix(cobra_struct()["S"])}
    network = load(as_mat({"model": struct, "same": struct}, do_compression=compressed))
    assert equations(network) == {"split": ({"A": 1}, {"B": 2})}
    assert network.names["A"] == "α-thing"


def test_two_different_models_in_one_mat_file_are_ambiguous():
    with pytest.raises(InputError, match=r"different models \(one, two\)"):
        load(as_mat({"one": cobra_struct(), "two": cobra_struct() | {"S": np.eye(2)}}))


def test_the_totals_of_a_mat_file_decide_the_initial_state():
    arrays = {"F": [[1], [0]], "R": [[0], [1]], "kin": [0.5, -1.0], "x0": np.log([1.0, 3.0])}
    assert load(as_mat(arrays)).initial == pytest.approx([1, 3])
    network = load(as_mat(arrays | {"L": [[1, 1]], "l0": [400]}))
    assert network.initial == pytest.approx([100, 300], rel=1e-12)
    assert network.log_rate_constants.tolist() == [0.5, -1]
    with pytest.raises(InputError, match="no positive concentrations"):
        load(as_mat(arrays | {"L": [[1, 1]], "l0": [-1]}))


def test_an_hdf5_mat_file_says_how_to_save_it():
    with pytest.raises(UnsupportedError, match="-v7"):
        load(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM" + bytes(512))


def test_the_papers_mat_file_is_read_as_scipy_reads_it():
    path = shared("networks/Ecoli_core_data.mat")
    network, expected = load(path), scipy.io.loadmat(path, squeeze_me=True)
    assert (expected["F"] != network.F).nnz == (expected["R"] != network.R).nnz == 0
    assert network.log_rate_constants.tolist() == expected["kin"].tolist()
    assert expected["L"] @ network.initial == pytest.approx(expected["l0"], rel=1e-10)
