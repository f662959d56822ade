"""SBML: from bytes to a libsbml document, from there to a model, and back."""
