"""The steady state under many conditions."""
