"""Control coefficients, sensitivities and elasticities."""
