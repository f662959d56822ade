"""Small kinetic models, written in Antimony in the tests that use them."""

import pytest


def sbml(text, composed=False):
    """The model as SBML text. It is translated in this process, which `load` would not do."""
    antimony = pytest.importorskip("antimony")
    antimony.clearPreviousLoads()
    assert antimony.loadAntimonyString(text) >= 0, antimony.getLastError()
    return (antimony.getCompSBMLString if composed else antimony.getSBMLString)(antimony.getMainModuleName())
