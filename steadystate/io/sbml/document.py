"""From the bytes of an SBML file to a libsbml document. No validator is run: only what touches the maths can refuse."""

import libsbml

from steadystate.errors import InputError
from steadystate.io.files import File
from steadystate.io.sbml.complaints import check_complaints
from steadystate.io.sbml.packages import check_packages
from steadystate.io.sbml.screening import without_extras
from steadystate.io.sbml.survey import surveyed


def read_document(text: bytes, source: str, *, whole: bool = False) -> libsbml.SBMLDocument:
    """Parse text from `redeclared`. The document has the file's line numbers, but no annotations or notes, unless
    it is to be `whole`."""
    document = libsbml.readSBMLFromString(surveyed(text if whole else without_extras(text), source).decode())
    if document.getModel() is not None:
        check_packages(document, source)
    check_complaints(document, source)
    if document.getModel() is None:
        raise InputError(f"{source} is SBML, but holds no model.")
    return document


def title_of(model: libsbml.Model) -> str:
    """Its name, or else its id, unless that is the one that Antimony gives a model without any."""
    title = " ".join((model.getName() or model.getId()).split())
    return "" if title == "__main" else title


def serialised(element: libsbml.SBase) -> File:
    """The user's own document, or the one that holds their model, as a file. Theirs is left as it is."""
    document = element.getSBMLDocument()
    if document is None and isinstance(element, libsbml.Model):
        document = libsbml.SBMLDocument(element.getSBMLNamespaces())
        document.setModel(element)
    if document is None or document.getModel() is None:
        raise InputError("The libsbml document holds no model. Its error log may say why.")
    return File("the SBML document", libsbml.writeSBMLToString(document).encode(errors="replace"))
