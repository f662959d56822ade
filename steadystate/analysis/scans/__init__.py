"""Branches of steady states along one parameter, and their bifurcations."""
