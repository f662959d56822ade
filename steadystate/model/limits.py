"""How large an input may be. Each limit is far above Recon3D and the largest curated model; docs/inputs.md lists them."""

MAX_FILE_BYTES = 256 * 2**20
MAX_UNPACKED_BYTES = 256 * 2**20
MAX_PACKING_LAYERS = 4
MAX_ARCHIVE_MEMBERS = 100_000

MAX_NESTING_DEPTH = 1_000
MAX_XML_ELEMENTS = 2_000_000
"""Counted without annotations and notes."""
MAX_EXPRESSION_NODES = 2_000_000
"""Of a model's maths, with every call of a function written out."""

MAX_SPECIES = 200_000
MAX_REACTIONS = 500_000

MAX_TABLE_BYTES = 64 * 2**20
MAX_TABLE_CELLS = 5_000_000
