"""One model under many parameter sets."""
