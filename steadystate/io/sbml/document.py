"""libsbml's own documents: those that a user brings, and those that it is to flatten."""

import libsbml

from steadystate.errors import InputError
from steadystate.io.files import File
from steadystate.io.sbml.parsing import for_libsbml

_ABOUT_UNITS = (libsbml.DisallowedMathUnitsUse, libsbml.InvalidUnitsValue, libsbml.InvalidMathMLAttribute)
_HARMLESS_IN_COMPOSITION = (
    libsbml.CompAttributeRequiredMissing,
    libsbml.CompAttributeRequiredMustBeBoolean,
    libsbml.CompAttributeRequiredMustBeTrue,
    libsbml.CompEmptyLOReplacedElements,
    libsbml.CompEmptyLOModelDefs,
    libsbml.CompNoEmptyListOfOnModel,
    libsbml.CompSubmodelNoEmptyLODeletions,
)


def read_document(text: bytes, source: str) -> libsbml.SBMLDocument:
    """From text from `redeclared`. libsbml's complaints count where, by their codes, it has dropped some maths."""
    document = libsbml.readSBMLFromString(for_libsbml(text, source).decode())
    for error in map(document.getError, range(document.getNumErrors())):
        if error.getSeverity() >= libsbml.LIBSBML_SEV_ERROR and (cause := _cause(error)):
            raise InputError(f"{source}, line {error.getLine()}: {cause}.")
    if document.getModel() is None:
        raise InputError(f"{source} is SBML, but holds no model.")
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


def wording_of(error: libsbml.SBMLError) -> str:
    """The last line of libsbml's message, which is about this file, where the others quote the specification."""
    detail = (error.getMessage().strip().splitlines() or [""])[-1].strip(" .")[:400]
    return error.getShortMessage() if not detail or detail.startswith("Reference") else detail


def _cause(error: libsbml.SBMLError) -> str | None:
    code = error.getErrorId()
    if error.isFatal():
        return wording_of(error)
    if error.getCategory() == libsbml.LIBSBML_CAT_MATHML_CONSISTENCY and code not in _ABOUT_UNITS:
        return f"the maths cannot be read ({wording_of(error)})"
    if error.getPackage() == "comp" and code not in _HARMLESS_IN_COMPOSITION:
        return f"the submodels cannot be read ({wording_of(error)})"
    return None
