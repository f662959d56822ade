"""Which of libsbml's complaints about a file mean that it has dropped or misread some of the maths."""

import re

import libsbml

from steadystate.errors import InputError

_ATTRIBUTES_OF_MATHS = (
    "value",
    "size",
    "volume",
    "spatialDimensions",
    "initialAmount",
    "initialConcentration",
    "stoichiometry",
    "denominator",
    "constant",
    "boundaryCondition",
    "hasOnlySubstanceUnits",
    "conversionFactor",
    "fast",
    "initialValue",
    "persistent",
    "useValuesFromTriggerTime",
)
_SPELLED = {name.lower(): name for name in _ATTRIBUTES_OF_MATHS}
_WRONG_TYPE = re.compile(r"(\w+) attribute must ")
_UNKNOWN_ATTRIBUTE = re.compile(r"Attribute '(\w+)' is not part")
_UNKNOWN_ELEMENT = re.compile(r"Element '([^']+)' is not part")
_ELEMENT_WITHOUT_MATHS = re.compile(r"note|annotation|unit|layout|modifier|constraint|types?$|rdf", re.IGNORECASE)
_ABOUT_UNITS = (libsbml.DisallowedMathUnitsUse, libsbml.InvalidUnitsValue, libsbml.InvalidMathMLAttribute)

_NUMBER = rb"\s*+[+-]?(?:\d++\.?\d*+|\.\d++)(?:[eE][+-]?\d++)?\s*+<"
_NOT_A_NUMBER = re.compile(rb"<cn(?:\s[^<>]*+)?(?<!/)>(?!" + _NUMBER + rb"|\s*+<!)([^<]{0,40})")
_INTEGER_THAT_IS_NONE = re.compile(rb"""type=["']integer["'](?=[^<>]{0,200}+>(?!\s*+[+-]?\d{1,9}+\s*+<))""")


def with_readable_numbers(text: bytes, source: str) -> bytes:
    """libsbml reads as much of a number in MathML as it can, without a word: 1,5 is 1, and so is the integer 1.5."""
    if found := _NOT_A_NUMBER.search(text):
        line = text.count(b"\n", 0, found.start()) + 1
        raise InputError(f"{source}, line {line}: '{found[1].decode(errors='replace').strip()}' is not a number.")
    return _INTEGER_THAT_IS_NONE.sub(b'type="real"', text)


def check_complaints(document: libsbml.SBMLDocument, source: str) -> None:
    for error in map(document.getError, range(document.getNumErrors())):
        if error.getSeverity() >= libsbml.LIBSBML_SEV_ERROR and (cause := _cause(error)):
            raise InputError(f"{source}, line {error.getLine()}: {cause}.")


def _cause(error: libsbml.SBMLError) -> str | None:
    code, message = error.getErrorId(), error.getMessage()
    detail = message.strip().splitlines()[-1].strip(" .")[:200] if message.strip() else ""
    if code == libsbml.InvalidSBMLLevelVersion:
        return "there is no such level and version of SBML"
    if error.isFatal():
        return detail
    if error.getCategory() == libsbml.LIBSBML_CAT_MATHML_CONSISTENCY and code not in _ABOUT_UNITS:
        return f"the maths cannot be read ({error.getShortMessage() if detail.startswith('Reference') else detail})"
    if code == libsbml.XMLAttributeTypeMismatch:
        found = _WRONG_TYPE.search(message)
        name = found and found[1]
        expected = "true or false" if "true" in message else "a number"
        return f"the attribute '{name}' must be {expected}" if name in _ATTRIBUTES_OF_MATHS else None
    if (found := _UNKNOWN_ELEMENT.search(message)) and code == libsbml.UnrecognizedElement:
        harmless = _ELEMENT_WITHOUT_MATHS.search(found[1])
        return None if harmless else f"<{found[1]}> has no meaning here in this level of SBML, and would be ignored"
    if (found := _UNKNOWN_ATTRIBUTE.search(message)) and _SPELLED.get(found[1].lower(), found[1]) != found[1]:
        return f"the attribute '{found[1]}' must be spelled '{_SPELLED[found[1].lower()]}'"
    return None
