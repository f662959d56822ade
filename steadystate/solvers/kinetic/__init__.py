"""Steady states of models with any rate law."""
