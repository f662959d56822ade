"""The parts of large.py."""
