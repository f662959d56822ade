"""Parameters from steady-state data.

A table or a PEtab problem becomes a `Study`, whose formulas are one graph. Its `Objective` fills in the steady states
from prepared solvers, SciPy minimises that from several starts, and the curvature there gives the uncertainty.
"""
