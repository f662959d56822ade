"""The packages of Level 3 that give a model another meaning than its core has."""

import re
from collections.abc import Iterable, Mapping

from steadystate.errors import UnsupportedError
from steadystate.io.sbml.elements import Element

_PACKAGE = re.compile(r"http://www\.sbml\.org/sbml/level3/version\d+/(\w+)/version(\d+)")
_WITH_OTHER_MEANING = {
    "multi": "uses the multi package (rule-based species), which is not supported",
    "spatial": "uses the spatial package, which is not supported",
    "arrays": "uses the arrays package, which is not supported",
    "dyn": "uses the dyn package, which is not supported",
}
# A distribution is refused where a formula draws from it, and a logical model where it has species.
_UNDERSTOOD = re.compile(r"(comp|qual|l3v2extendedmath) 1|(distrib|fbc|groups|layout|render) \d+")


def package_of(namespace: str) -> str:
    found = _PACKAGE.fullmatch(namespace)
    return found[1] if found else "other"


def check_packages(namespaces: Iterable[str], attributes: Mapping[str, str], source: str) -> None:
    """From the namespaces and the attributes of the root."""
    for namespace in namespaces:
        found = _PACKAGE.fullmatch(namespace)
        if found and found[1] in _WITH_OTHER_MEANING:
            raise UnsupportedError(f"{source} {_WITH_OTHER_MEANING[found[1]]}.")
        is_required = attributes.get(f"{namespace} required", "").strip() in ("true", "1")
        if is_required and not (found and _UNDERSTOOD.fullmatch(f"{found[1]} {found[2]}")):
            what = f"version {found[2]} of the {found[1]} package" if found else f"the package {namespace[:200]}"
            raise UnsupportedError(f"{source} requires {what}, which is not supported.")


def check_not_logical(model: Element, source: str) -> None:
    if model.listed("qual:listOfQualitativeSpecies"):
        raise UnsupportedError(
            f"{source} is a logical model (the qual package). It has no rates, so there is nothing to solve."
        )
