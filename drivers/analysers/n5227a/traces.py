"""Read a trace so that damage on the way cannot pass for data."""

from collections.abc import Sequence

import numpy as np

from drivers.core.errors import PassingFault
from drivers.scpi.link import ScpiLink
from drivers.scpi.replies import joined

_QUERY = "CALC1:DATA? SDATA"
_LARGEST_VALUE = 1e12  # SCPI writes 9.91e37 for "not a number"


def read_trace(link: ScpiLink, points: int, selecting: Sequence[str] = (), twice: bool = True) -> np.ndarray:
    """The selected measurement, (points,) complex. The format must be REAL,64 with swapped bytes."""
    first = link.query_block(joined(*selecting, _QUERY), 16 * points)
    # A block has no checksum, and junk inside one of the right length has been seen on a PNA.
    if twice and link.query_block(_QUERY, 16 * points) != first:
        raise PassingFault(f"{link.name} sent a trace with junk values in it: two readings of one sweep differ.")
    values = np.frombuffer(first, "<f8")
    if not (np.abs(values) < _LARGEST_VALUE).all() or _has_strangers(values):
        raise PassingFault(f"{link.name} sent a trace with junk values in it, of a kind that it cannot have measured.")
    if not values[-2:].any():
        raise PassingFault(f"{link.name} sent a trace that holds no data: the sweep did not run to its end.")
    return values.view("<c16").astype(complex)


def _has_strangers(values: np.ndarray) -> bool:
    """Traces are 32-bit inside the analyser. Where nearly all values show that, the others came from elsewhere."""
    return 0 < int(np.count_nonzero(values.astype(np.float32) != values)) <= len(values) // 10
