"""BioNetGen's .net files: the reaction networks that it generates from rules."""

from steadystate.io.bionetgen.network import read_net

__all__ = ["read_net"]
