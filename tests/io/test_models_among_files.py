"""Models are told from the other files of a folder or an archive, and from what only resembles them."""

import gzip
import json
import warnings

import pytest
from support.samples import ENZYME, GLYCOLYSIS, as_mat, cobra_struct, saved, zipped

from steadystate import InputError, UnsupportedError, load
from steadystate.batch.sources import Sources
from steadystate.io.formats import HEAD_BYTES
from steadystate.io.loading import load_for

COBRA = {"metabolites": [{"id": "A"}, {"id": "B"}], "reactions": [{"id": "r", "metabolites": {"A": -1, "B": 1}}]}
GENES = [{"id": f"gene{number}"} for number in range(HEAD_BYTES // 10)]
NET = """# Created by BioNetGen
begin parameters
 1 k 2
end parameters
begin species
 1 A() 1
 2 B() 0
end species
begin reactions
 1 1 2 k
end reactions
"""
RULES = "begin model\nbegin reaction rules\n A() -> B() k\nend reaction rules\nend model\n"
MODELS = {
    "sorted.json": json.dumps({"genes": GENES, **COBRA}, indent=4),
    "sorted.yml": "genes:\n"
    + "- id: gene\n" * HEAD_BYTES
    + "\n".join(f"{k}: {json.dumps(v)}" for k, v in COBRA.items()),
    "licensed.txt": f"<!-- {'terms ' * HEAD_BYTES} -->" + ENZYME.partition("\n")[2],
    "cobra.mat": as_mat({"model": cobra_struct()}),
    "generated.net": NET,
    "generated.txt": NET.replace("\n", "\r\n").encode("utf-16"),
    "generated.net.gz": gzip.compress(NET.encode()),
}
OTHERS = {
    "data.mat": as_mat({"t": [1, 2]}),
    "genes.json": json.dumps({"genes": GENES}),
    "rules.bngl": RULES,
    "graph.net": "*Vertices 2\n",
    "problem.yaml": "format_version: 1\nproblems:\n- sbml_files: [a.xml]\n",
}


@pytest.mark.parametrize("name", MODELS)
def test_the_one_model_of_an_archive_or_a_folder_is_found(name, tmp_path):
    files = {**OTHERS, name: MODELS[name]}
    assert load(zipped(files)).source.endswith(name)
    for each, content in files.items():
        saved(tmp_path, content, each)
    assert [source.path.name for source in Sources().find([str(tmp_path)])] == [name]


@pytest.mark.parametrize(
    "entry",
    [
        '<content location="./b 2.xml" master="1"/>',
        '<content location="b%202.xml" master=" true "/>',
        '<!-- <content location="a.xml" master="true"/> --><content note="a > b" master="true" location="b 2.xml"/>',
    ],
)
def test_a_manifest_names_the_master(entry):
    manifest = f'<omexManifest><content location="a.xml" master="0"/>{entry}</omexManifest>'
    assert load(zipped({"manifest.xml": manifest, "a.xml": ENZYME, "b 2.xml": GLYCOLYSIS})).source.endswith("b 2.xml")


def test_archives_within_an_archive_are_opened(tmp_path):
    inner = zipped({"m.xml": ENZYME})
    assert load(zipped({"inner.zip": inner})).source.endswith("inner.zip/m.xml")
    path = saved(tmp_path, zipped({"a.zip": inner, "b/c.omex": inner}), "outer.zip")
    assert load(path / "b" / "c.omex" / "m.xml").reactions == load(path / "a.zip").reactions == load(ENZYME).reactions
    for _ in range(4):
        inner = zipped({"inner.zip": inner})
    with pytest.raises(UnsupportedError, match="more than 4 archives"):
        load(inner)


def test_what_leads_to_a_model_says_how():
    with pytest.raises(UnsupportedError, match="generate_network"):
        load(RULES)
    with pytest.raises(InputError, match="PEtab problem"):
        load(OTHERS["problem.yaml"])


@pytest.mark.parametrize("key", ["_forward_rate_constant", "equilibrium_constant"])
def test_the_kinetics_of_masspy_are_not_replaced_by_drawn_ones(key):
    with pytest.raises(UnsupportedError, match=r"MASSpy.*SBML"):
        load(json.dumps({**COBRA, "reactions": [{**COBRA["reactions"][0], key: 2}]}))


def test_a_reaction_knocked_out_in_cobra_is_warned_about_unless_it_is_passed_on():
    cobra = pytest.importorskip("cobra")
    model = cobra.io.from_json(json.dumps({**COBRA, "genes": []}))
    model.reactions.r.knock_out()
    with pytest.warns(UserWarning, match=r"knock out r\b.*knock_out="):
        load(model)
    with warnings.catch_warnings(action="error"):
        load_for(model, ["r"])
