"""Steady states along a parameter as a curve to follow, for scans and for the search for all states."""
