"""Many parameter sets of one model side by side, one in each lane of the processor's vector registers."""
