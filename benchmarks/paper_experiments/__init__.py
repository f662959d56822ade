"""The experiments of section 6 of the paper. benchmarks/paper.py runs them."""
