"""What the benchmarks share: their folders, the curated models, the peers, and processes to run code in."""
