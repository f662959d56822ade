"""The packages of Level 3 that give a model another meaning than its core has."""

import re

import libsbml

from steadystate.errors import UnsupportedError

_PACKAGE = re.compile(r"http://www\.sbml\.org/sbml/level3/version\d+/(\w+)/version(\d+)")
_WITH_OTHER_MEANING = {
    "qual": "is a logical model (the qual package). It has no rates, so there is nothing to solve",
    "multi": "uses the multi package (rule-based species), which is not supported",
    "spatial": "uses the spatial package, which is not supported",
    "arrays": "uses the arrays package, which is not supported",
    "dyn": "uses the dyn package, which is not supported",
}


def check_packages(document: libsbml.SBMLDocument, source: str) -> None:
    if document.getLevel() < 3:
        return
    namespaces = document.getNamespaces()
    for uri in map(namespaces.getURI, range(namespaces.getNumNamespaces())):
        found = _PACKAGE.fullmatch(uri)
        package, plugin = found[1] if found else "", document.getModel().getPlugin(uri)
        only_declared = package == "qual" and (plugin is None or not plugin.getNumQualitativeSpecies())
        if package in _WITH_OTHER_MEANING and not only_declared:
            raise UnsupportedError(f"{source} {_WITH_OTHER_MEANING[package]}.")
        # A distribution is refused where a formula draws from it.
        if package != "distrib" and document.hasUnknownPackage(uri) and document.getPackageRequired(uri):
            what = f"version {found[2]} of the {package} package" if found else f"the package {uri[:200]}"
            raise UnsupportedError(f"{source} requires {what}, which is not supported.")
