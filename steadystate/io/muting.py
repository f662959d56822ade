"""Keeps a library's warnings from the user, in a way that is safe in threads."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any


@contextmanager
def muted(*, message: str = "", module: str = "") -> Iterator[None]:
    """Ignore the warnings whose text, and whose module, start as these patterns say.

    `warnings.catch_warnings` puts back all the filters that it found. So of two threads that overlap, the later leaves
    the other's filter in place for good. This takes away only its own.
    """
    filters: Any = warnings.filters
    own = ("ignore", re.compile(message), Warning, re.compile(module), 0)
    filters.insert(0, own)
    try:
        yield
    finally:
        with suppress(ValueError):  # Someone has reset the filters.
            filters.remove(own)
