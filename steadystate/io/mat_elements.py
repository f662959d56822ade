"""The arrays in a MAT file of version 5 to 7, each read only when it is asked for.

`scipy.io.loadmat` is not used: one wrong byte can crash the process (4 of 150 small files with one byte changed), it
unpacks without a limit, and it spends seconds on the fields of a reconstruction that a network does not need.
"""

import math
import struct
import zlib
from collections.abc import Iterator
from itertools import islice

import numpy as np
import scipy.sparse as sp

from steadystate.errors import InputError, UnsupportedError
from steadystate.io.files import too_large
from steadystate.model import limits

_HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15
_NUMBER_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_TEXT_TYPES = {1: "latin-1", 2: "latin-1", 4: "utf-16", 16: "utf-8", 17: "utf-16", 18: "utf-32"}
_CELL, _STRUCT, _CHARACTERS, _SPARSE = 1, 2, 4, 5
_NUMERIC = range(6, 16)
_COMPLEX = 0x800


class _Bytes:
    """Reads tagged elements in one file's byte order."""

    def __init__(self, order: str, source: str) -> None:
        self.order = order
        self.source = source

    def elements(self, data: memoryview) -> Iterator[tuple[int, memoryview]]:
        position = 0
        while position + 8 <= len(data):
            kind, size = struct.unpack_from(self.order + "II", data, position)
            start, end = position + 8, position + 8 + size + (0 if kind == _COMPRESSED else -size % 8)
            if kind >> 16:  # Up to four bytes of data share their eight with the tag.
                kind, size, start, end = kind & 0xFFFF, kind >> 16, position + 4, position + 8
            if start + size > min(end, len(data)):
                raise self.damaged()
            yield kind, data[start : start + size]
            position = end

    def numbers(self, element: tuple[int, memoryview] | None) -> np.ndarray:
        if element is None or element[0] not in _NUMBER_TYPES:
            raise self.damaged()
        dtype = np.dtype(self.order + _NUMBER_TYPES[element[0]])
        return np.frombuffer(element[1], dtype, len(element[1]) // dtype.itemsize)

    def integers(self, element: tuple[int, memoryview] | None) -> np.ndarray:
        numbers = self.numbers(element)
        if numbers.dtype.kind == "f" or numbers.dtype.itemsize > 4 or (numbers.size and numbers.min() < 0):
            raise self.damaged()
        return numbers

    def characters(self, array: memoryview) -> str:
        """The text of an array of characters, column by column. Any other array has none."""
        parts = list(islice(self.elements(array), 4))
        if len(parts) < 4 or len(parts[0][1]) < 4 or parts[3][0] not in _TEXT_TYPES:
            return ""
        if struct.unpack_from(self.order + "I", parts[0][1])[0] & 0xFF != _CHARACTERS:
            return ""
        encoding = _TEXT_TYPES[parts[3][0]]
        if encoding in ("utf-16", "utf-32"):
            encoding += "-le" if self.order == "<" else "-be"
        return str(parts[3][1], encoding, "replace")

    def damaged(self) -> InputError:
        return InputError(f"{self.source} is a MAT file that is cut short or damaged.")


class Array:
    """One MATLAB value: a matrix, a text, a cell array or a struct. `path` is how MATLAB would name it."""

    def __init__(self, data: memoryview, reader: _Bytes, path: str | None = None) -> None:
        self.data = data
        self._reader = reader
        head = list(islice(reader.elements(data), 3))
        self._flags = int(reader.integers(head[0])[:1].sum()) if head else _NUMERIC[0]
        self._class = self._flags & 0xFF
        # An object of a class has no dimensions, and an empty cell has nothing at all.
        is_plain = len(head) == 3 and self._class < _NUMERIC.stop
        self.shape: list[int] = reader.integers(head[1])[:32].tolist() if is_plain else [0, 0]
        self.path = path or (bytes(head[2][1]).decode("latin-1") if is_plain else "")

    def fields(self) -> dict[str, "Array"]:
        """Those of a single struct. Anything else has none."""
        if self._class != _STRUCT or math.prod(self.shape) != 1:
            return {}
        body = self._body()
        width = int(self._reader.integers(next(body, None))[:1].sum())
        packed = bytes(next(body, (0, b""))[1])
        starts = range(0, len(packed), width or len(packed) + 1)[: limits.MAX_ARCHIVE_MEMBERS]
        names = (packed[start : start + width].split(b"\0")[0].decode("latin-1") for start in starts)
        return {
            name: Array(data, self._reader, f"{self.path}.{name}") for name, (_, data) in zip(names, body, strict=False)
        }

    def matrix(self) -> sp.csc_array:
        if self._class == _SPARSE and len(self.shape) == 2 and not self._flags & _COMPLEX:
            return self._sparse()
        dense = self._dense()
        self._check_count(int(np.count_nonzero(dense)))
        self._check_count(max(dense.shape))
        return sp.csc_array(dense.astype(dense.dtype.newbyteorder("="), copy=False)).astype(float)

    def vector(self, count: int) -> np.ndarray:
        if math.prod(self.shape) != count or max(self.shape, default=0) != count:
            raise self._wrong(f"a vector of {count} numbers")
        values = self.matrix().toarray() if self._class == _SPARSE else self._dense()
        return values.astype(float).ravel()

    def texts(self, count: int) -> list[str]:
        """The entries of a cell array, or the rows of a matrix of characters."""
        if self._class == _CELL and math.prod(self.shape) == count:
            texts = [self._reader.characters(cell).strip() for _, cell in islice(self._body(), count)]
        elif self._class == _CHARACTERS and self.shape[:1] == [count]:
            characters = self._reader.characters(self.data)
            texts = [characters[row::count].strip() for row in range(count)]
        else:
            raise self._wrong(f"a cell array of {count} texts")
        if len(texts) != count:
            raise self._reader.damaged()
        return texts

    def _body(self) -> Iterator[tuple[int, memoryview]]:
        return islice(self._reader.elements(self.data), 3, None)

    def _dense(self) -> np.ndarray:
        if self._class not in _NUMERIC or len(self.shape) != 2 or self._flags & _COMPLEX or not self.data:
            raise self._wrong("a matrix of real numbers")
        values = self._reader.numbers(next(self._body(), None))
        if len(values) != math.prod(self.shape):
            raise self._reader.damaged()
        return values.reshape(self.shape, order="F")

    def _sparse(self) -> sp.csc_array:
        body = self._body()
        rows, starts = (self._reader.integers(next(body, None)) for _ in range(2))
        values = self._reader.numbers(next(body, None))
        self._check_count(max(len(values), *self.shape))
        if len(starts) != self.shape[1] + 1 or starts[0] != 0 or (starts[1:] < starts[:-1]).any():
            raise self._reader.damaged()
        count = int(starts[-1])
        if count > min(len(rows), len(values)) or (rows[:count] >= self.shape[0]).any():
            raise self._reader.damaged()
        parts = values[:count].astype(float), rows[:count].astype(np.int64), starts.astype(np.int64)
        return sp.csc_array(parts, shape=tuple(self.shape))

    def _check_count(self, count: int) -> None:
        if count > limits.MAX_VALUES:
            raise UnsupportedError(
                f"{self._reader.source}: {self.path} is over the limit of {limits.MAX_VALUES:,} values."
            )

    def _wrong(self, expected: str) -> InputError:
        size = " × ".join(map(str, self.shape))
        return InputError(f"{self._reader.source}: {self.path} (of size {size}) must be {expected}.")


def variables(data: bytes, source: str) -> dict[str, Array]:
    if data.startswith(b"MATLAB 7.3"):
        raise UnsupportedError(f"{source} is a MAT file of version 7.3 (HDF5). Save it with save(..., '-v7').")
    reader = _Bytes(">" if data[126:_HEADER_BYTES] == b"MI" else "<", source)
    if len(data) < _HEADER_BYTES + 8:
        raise reader.damaged()
    room = limits.MAX_UNPACKED_BYTES
    arrays = []
    for kind, content in islice(reader.elements(memoryview(data)[_HEADER_BYTES:]), limits.MAX_ARCHIVE_MEMBERS):
        if kind == _COMPRESSED:
            unpacked = _inflated(content, room, reader)
            room -= len(unpacked)
            kind, content = next(reader.elements(memoryview(unpacked)), (0, content))
        if kind != _MATRIX:
            raise reader.damaged()
        arrays.append(Array(content, reader))
    return {array.path: array for array in arrays}


def _inflated(content: memoryview, room: int, reader: _Bytes) -> bytes:
    inflater = zlib.decompressobj()
    try:
        unpacked = inflater.decompress(content, room + 1)
    except zlib.error:
        raise reader.damaged() from None
    if len(unpacked) > room:
        raise too_large(reader.source, "unpacked size", limits.MAX_UNPACKED_BYTES)
    return unpacked
