"""From the bytes of an SBML file to a libsbml document. No validator is run: only what touches the maths can refuse."""

import libsbml

from steadystate.errors import InputError
from steadystate.io.reconstruction import check_model_size
from steadystate.io.sbml.screening import screened


def read_document(text: bytes, source: str) -> libsbml.SBMLDocument:
    """Parse UTF-8 text. The document has the file's line numbers, but not its annotations, notes or layouts."""
    document = libsbml.readSBMLFromString(screened(text, source))
    model = model_of(document, source)
    check_model_size(model.getNumSpecies(), model.getNumReactions(), source)
    return document


def model_of(document: libsbml.SBMLDocument, source: str) -> libsbml.Model:
    model = document.getModel()
    if model is None:
        raise InputError(f"{source} is SBML, but holds no model.")
    return model
