"""MathML's numbers. libsbml reads as much of one as it can, without a word: 1,5 is 1, and so is the integer 1.5."""

import math
import re

from steadystate.io.sbml.grammar import Fault

_REAL = re.compile(r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
_SMALL_INTEGER = re.compile(r"[+-]?[0-9]{1,9}")
_PARTS = {"real": 1, "integer": 1, "e-notation": 2, "rational": 2}


def corrected(parts: list[str], attributes: dict[str, str]) -> str | None:
    """A <cn>, whose text <sep/> has cut into parts, as a plain real number. None if libsbml reads it rightly."""
    kind = attributes.get("type", "real")
    for part in parts:
        if not _REAL.fullmatch(part):
            raise Fault(f"'{part[:40]}' is not a number")
    if kind not in _PARTS or attributes.get("base", "10").strip() != "10":
        raise Fault(f"SBML has no numbers of this type or base. Write '{parts[0][:40]}' as a decimal number")
    if len(parts) > _PARTS[kind]:
        raise Fault('a number with <sep/> needs type="e-notation" or type="rational"')
    integers = parts[1:] if kind == "e-notation" else parts
    if kind == "real" or (len(parts) == _PARTS[kind] and all(map(_SMALL_INTEGER.fullmatch, integers))):
        return None
    if len(parts) == 1:
        return parts[0]
    first, second = map(float, parts)
    if kind == "rational":
        value = first / second if second else math.nan
    else:
        value = first * float(f"1e{second:.0f}") if second.is_integer() else math.nan
    if not math.isfinite(value):
        raise Fault(f"'{('/' if kind == 'rational' else 'e').join(parts)[:40]}' is not a number")
    return repr(value)
