"""Integrators and events. They make a trajectory, and judge nothing."""
