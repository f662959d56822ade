"""The parts of benchmarks/analysis.py."""
