"""MAT files: a COBRA Toolbox model, or the arrays `F`, `R` and `kin`."""

import io

import numpy as np
import scipy.io
import scipy.sparse as sp

from steadystate.io.reconstruction import Reaction, Species, network_of
from steadystate.model.network import Network


def read_matlab(data: bytes, source: str) -> Network:
    content = scipy.io.loadmat(io.BytesIO(data), simplify_cells=True)
    if "F" in content:
        return Network(content["F"], content["R"], content["kin"], initial=np.exp(content["x0"]), source=source)
    model = next(value for value in content.values() if isinstance(value, dict) and "S" in value)
    S = sp.csc_array(model["S"])
    species = [Species(str(id_)) for id_ in model["mets"]]
    reactions = [Reaction(str(id_), str(name)) for id_, name in zip(model["rxns"], model["rxnNames"], strict=True)]
    entries = S.tocoo()
    for row, column, coefficient in zip(entries.row, entries.col, entries.data.tolist(), strict=True):
        reactions[column].add(species[row].id, coefficient)
    return network_of(species, reactions, source)
