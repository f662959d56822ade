"""How large an input may be. Each limit is far above Recon3D and the largest curated model; see docs/inputs.md."""

MAX_FILE_BYTES = 256 * 2**20
MAX_UNPACKED_BYTES = 256 * 2**20
MAX_PACKING_LAYERS = 4
MAX_ARCHIVE_MEMBERS = 100_000

MAX_NESTING_DEPTH = 1_000
MAX_CHAINED_TERMS = 10_000
"""libsbml stores a sum or product as a chain of pairs, and recurses along it."""
MAX_XML_TAGS = 10_000_000
MAX_XML_ELEMENTS = 1_000_000
"""Counted without annotations and notes."""
MAX_XML_ATTRIBUTES = 200
"""Of one element. libsbml copies the root's namespaces into every other."""
MAX_VALUES = 5_000_000
"""Of a JSON or YAML file, and of what is read from a MAT file."""
MAX_EXPRESSION_NODES = 2_000_000
"""Of a model's maths, with every call of a function written out."""

MAX_EVENTS_AT_ONCE = 5_000
"""Carried out with no time passing."""

END_OF_TIME = 1e100
"""Nothing is looked for after this time."""
MAX_COURSE_VALUES = 50_000_000
"""Rows times columns of a time course."""

MAX_COMPOSED_ELEMENTS = 100_000
"""Of a composed model, with its submodels written out. The maths is not counted."""
MAX_COMPOSED_TERMS = 250_000
"""The same, with every XML element of the maths and the annotations. libsbml takes about 3 kB for each."""
MAX_COMPOSED_CHARACTERS = 50_000_000
MAX_SUBMODEL_DEPTH = 50

MAX_SPECIES = 200_000
MAX_REACTIONS = 500_000

MAX_ANTIMONY_SECONDS = 20
MAX_ANTIMONY_MEMORY_BYTES = 2**30

MAX_TABLE_BYTES = 64 * 2**20
MAX_TABLE_CELLS = 5_000_000
