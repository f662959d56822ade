"""PEtab problems, in versions 1 and 2.

The `petab` library supplies the schema of the YAML file and the grammar of the formulas. Its loaders are not called:
they fetch URLs, run a PySB model as Python, and have SymPy work out formulas, which `9^9^9^9^9` keeps busy for ever.
"""
