"""Check the framing of a version 5 MAT-file. SciPy's reader trusts it, and takes the process down if it is damaged."""

import math
import struct
import zlib
from collections.abc import Iterator

import numpy as np

from acquisition.formats.limits import MAX_ARRAY_BYTES

_HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15
_PLAIN_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}  # numbers and text
_CELL, _STRUCT, _OBJECT, _CHAR, _SPARSE, _FUNCTION, _OPAQUE = 1, 2, 3, 4, 5, 16, 17
# How many plain elements a real matrix of each class starts with. Only matrices follow them.
_PLAIN_COUNTS = {_CELL: 3, _STRUCT: 5, _OBJECT: 6, _CHAR: 4, _SPARSE: 6, _FUNCTION: 3, _OPAQUE: 4}
_NUMERIC_COUNT = 4
_COMPLEX_FLAG = 0x800


def check_framing(content: bytes) -> None:
    """Raises ValueError, or an error of `struct` or `zlib`. Version 4 has no framing, and passes."""
    if 0 in content[:4]:
        return
    order = "<" if content[_HEADER_BYTES - 2 : _HEADER_BYTES] == b"IM" else ">"
    for kind, body in _elements(memoryview(content)[_HEADER_BYTES:], order, padded=False):
        if kind == _COMPRESSED:
            unpacked = zlib.decompressobj().decompress(body, MAX_ARRAY_BYTES)
            kind, body = next(_elements(memoryview(unpacked), order))
        _check_matrix(kind, body, order)


def _elements(data: memoryview, order: str, padded: bool = True) -> Iterator[tuple[int, memoryview]]:
    """The type and the body of each."""
    while data:
        kind, size = struct.unpack_from(f"{order}II", data)
        start, end = 8, 8 + size + (-size % 8 if padded else 0)
        if kind >> 16:  # a body of up to four bytes lies within its tag
            kind, size, start, end = kind & 0xFFFF, kind >> 16, 4, 8
        _require(start + size <= min(end, len(data)))
        yield kind, data[start : start + size]
        data = data[end:]


def _check_matrix(kind: int, body: memoryview, order: str) -> None:
    _require(kind == _MATRIX)
    if not (parts := list(_elements(body, order))):
        return
    flags, _ = struct.unpack(f"{order}II", parts[0][1])
    matrix_class = flags & 0xFF
    count = _PLAIN_COUNTS.get(matrix_class, _NUMERIC_COUNT) + bool(flags & _COMPLEX_FLAG)
    plain, nested = parts[:count], parts[count:]
    _require(len(plain) == count and all(kind in _PLAIN_TYPES for kind, _ in plain))
    if matrix_class != _OPAQUE:  # which has no shape
        shape = np.frombuffer(plain[1][1], f"{order}u4").tolist()
        _require(len(shape) >= 2 and (not nested or math.prod(shape) <= len(nested)))
    if matrix_class == _SPARSE:
        column_starts = np.frombuffer(plain[4][1], f"{order}u4")
        _require(bool((column_starts[:-1] <= column_starts[1:]).all()))
    for part in nested:
        _check_matrix(*part, order)


def _require(sound: bool) -> None:
    if not sound:
        raise ValueError("a variable does not fit its header")
