"""Read a table of sweeps, trusting only those whose done mark and checksum hold."""

from dataclasses import dataclass

import h5py
import numpy as np

from acquisition.capture import layout

_BLOCK_BYTES = 4 << 20


@dataclass(frozen=True, eq=False)
class StoredSweeps:
    """Arrays (sweep, ...) over the sound sweeps of a table."""

    index: np.ndarray
    pose: np.ndarray
    time_s: np.ndarray
    session: np.ndarray
    flags: np.ndarray
    checksum: np.ndarray
    torn: np.ndarray  # indices that are marked as done but fail their checksum

    def __len__(self) -> int:
        return len(self.index)


def read_stored(group: h5py.Group) -> StoredSweeps:
    done = group["done"][()] != 0  # first: a run may be writing, and it sets this mark last
    small = {name: group[name][()] for name in layout.COLUMNS if name not in ("raw", "ctf", "done")}
    shape = layout.SweepShape.of(group.file)
    sound = np.zeros_like(done)
    block = max(1, _BLOCK_BYTES // shape.stored_bytes)
    for start in range(0, len(done), block):
        if not done[start : start + block].any():
            continue
        raw = group["raw"][start : start + block]
        ctf = group["ctf"][start * shape.elements : (start + block) * shape.elements].reshape(len(raw), -1)
        for offset in np.flatnonzero(done[start : start + block]):
            index = start + offset
            parts = {name: values[index] for name, values in small.items()} | {"raw": raw[offset], "ctf": ctf[offset]}
            sound[index] = layout.checksum(parts) == small["checksum"][index]
    return StoredSweeps(
        index=np.flatnonzero(sound),
        pose=np.hstack([small["position_m"], small["pointing_deg"]])[sound],
        time_s=small["time_s"][sound],
        session=small["session"][sound],
        flags=small["flags"][sound],
        checksum=small["checksum"][sound],
        torn=np.flatnonzero(done & ~sound),
    )


def read_rows(dataset: h5py.Dataset, rows: np.ndarray) -> np.ndarray:
    """Rows in any order, read run by run, which is far quicker than HDF5's own selection by a list."""
    wanted, order = np.unique(rows, return_inverse=True)
    values = np.empty((len(wanted), *dataset.shape[1:]), dtype=dataset.dtype)
    starts = np.flatnonzero(np.diff(wanted, prepend=-2) != 1)
    for start, stop in zip(starts, [*starts[1:], len(wanted)], strict=False):
        dataset.read_direct(values, np.s_[wanted[start] : wanted[stop - 1] + 1], np.s_[start:stop])
    return values if np.array_equal(wanted, rows) else values[order]
