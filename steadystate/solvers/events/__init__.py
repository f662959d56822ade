"""Models with events or time: their time course, and where they end up.

A `Course` takes a system through its switches and events. `sampling` reads a time course off it, and `ending` follows
it until nothing more will happen, and hands the rest to the solver for models without time.
"""
