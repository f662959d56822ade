"""What a trajectory means: it settles, oscillates or is unbounded."""
