"""Every steady state with the same totals."""
