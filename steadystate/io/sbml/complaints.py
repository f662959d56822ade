"""Which of libsbml's complaints, by their codes, mean that it has dropped or misread some of the maths.

Those about the elements and attributes of SBML's core are not among them: `grammar.py` has settled which matter.
"""

import libsbml

from steadystate.errors import InputError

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


def check_complaints(document: libsbml.SBMLDocument, source: str) -> None:
    for error in map(document.getError, range(document.getNumErrors())):
        if error.getSeverity() >= libsbml.LIBSBML_SEV_ERROR and (cause := _cause(error)):
            raise InputError(f"{source}, line {error.getLine()}: {cause}.")


def wording_of(error: libsbml.SBMLError) -> str:
    """The last line of libsbml's message, which is about this file, where the others quote the specification."""
    detail = (error.getMessage().strip().splitlines() or [""])[-1].strip(" .")[:400]
    return error.getShortMessage() if not detail or detail.startswith("Reference") else detail


def _cause(error: libsbml.SBMLError) -> str | None:
    code = error.getErrorId()
    if code == libsbml.InvalidSBMLLevelVersion:
        return "there is no such level and version of SBML"
    if error.isFatal():
        return wording_of(error)
    if error.getCategory() == libsbml.LIBSBML_CAT_MATHML_CONSISTENCY and code not in _ABOUT_UNITS:
        return f"the maths cannot be read ({wording_of(error)})"
    if error.getPackage() == "comp" and code not in _HARMLESS_IN_COMPOSITION:
        return f"the submodels cannot be read ({wording_of(error)})"
    return None
