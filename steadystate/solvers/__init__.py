"""From a model to a checked result."""
