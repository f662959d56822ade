"""Whether a reported state is really steady, in as many digits as that takes. Nothing here imports steadystate.

    finding = judge(sbml_text, result.values, changes={"k1": 2.0}, fluxes=result.fluxes)

A small residual proves nothing until one says what it is small beside, and any such yardstick can be inflated.
So this asks for more: a true root of the file's equations must lie within 1e-6 of each reported value.
"""

from evaluator.findings import Finding, judge, undefined_at_start, values_of
from evaluator.formulas import NotReadError

__all__ = ["Finding", "NotReadError", "judge", "undefined_at_start", "values_of"]
