"""The cases of benchmarks/verdicts.py, how each is run and judged, and the report on them."""
