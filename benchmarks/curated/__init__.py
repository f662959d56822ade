"""What the benchmarks on the curated BioModels share: the models, the peers, and a process to run them in."""
