"""Steady states of mass-action networks. docs/networks.md describes the method."""

from steadystate.solvers.network.solving import solve_network, start_of

__all__ = ["solve_network", "start_of"]
