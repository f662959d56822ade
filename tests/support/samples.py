"""Small files for the tests of the readers and the commands."""

import io
import zipfile

import numpy as np
import scipy.io

from support.paths import MODELS

ENZYME = (MODELS / "enzyme.xml").read_text()
GLYCOLYSIS = (MODELS / "glycolysis.xml").read_text()


def saved(folder, content, name="model.xml"):
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def zipped(members, method=zipfile.ZIP_DEFLATED):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return stream.getvalue()


def as_mat(variables, **options):
    stream = io.BytesIO()
    scipy.io.savemat(stream, variables, **options)
    return stream.getvalue()


def cobra_struct():
    """A ⇌ 2 B, and an exchange of A."""
    texts = {"mets": ["A", "B"], "rxns": ["split", "EX_A"], "metNames": ["α-thing", "b thing"]}
    return {"S": np.array([[-1, -1], [2, 0]]), **{key: np.array(value, object) for key, value in texts.items()}}


def edited(text, old, new):
    assert old in text
    return text.replace(old, new, 1)


def equations(network):
    """{reaction: (reactants, products)}, each a mapping from species to coefficient."""
    F, R = network.F.toarray(), network.R.toarray()
    return {
        reaction: tuple({network.species[i]: side[i, j] for i in np.flatnonzero(side[:, j])} for side in (F, R))
        for j, reaction in enumerate(network.reactions)
    }
