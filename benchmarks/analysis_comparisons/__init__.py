"""The comparisons that benchmarks/analysis.py makes with the peers: control coefficients and other states."""
