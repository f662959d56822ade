"""From the bytes of an SBML file to a libsbml document. No validator is run: only what touches the maths can refuse."""

import libsbml

from steadystate.errors import InputError
from steadystate.io.files import File
from steadystate.io.reconstruction import check_model_size
from steadystate.io.sbml.complaints import check_complaints, with_readable_numbers
from steadystate.io.sbml.screening import check_xml, without_extras


def read_document(text: bytes, source: str, *, whole: bool = False) -> libsbml.SBMLDocument:
    """Parse text from `redeclared`. The document has the file's line numbers, but no annotations, notes or units,
    unless it is to be `whole`."""
    essentials = text if whole else without_extras(text)
    check_xml(essentials, source)
    check_model_size(essentials.count(b"<species "), essentials.count(b"<reaction "), source)
    document = libsbml.readSBMLFromString(with_readable_numbers(essentials, source).decode())
    check_complaints(document, source)
    if document.getModel() is None:
        raise InputError(f"{source} is SBML, but holds no model.")
    if document.getNamespaces() is None:
        raise InputError(f"{source}: the <sbml> element lacks the xmlns attribute that says which SBML it is.")
    return document


def serialised(element: libsbml.SBase) -> File:
    """The user's own document, or the one that holds their model, as a file. Theirs is left as it is."""
    document = element.getSBMLDocument()
    if document is None and isinstance(element, libsbml.Model):
        document = libsbml.SBMLDocument(element.getSBMLNamespaces())
        document.setModel(element)
    if document is None or document.getModel() is None:
        raise InputError("The libsbml document holds no model. Its error log may say why.")
    return File("the SBML document", libsbml.writeSBMLToString(document).encode(errors="replace"))
