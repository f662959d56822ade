"""The fast path for many parameter sets: it says that a set is steady, settles and is stable, or it says nothing."""
