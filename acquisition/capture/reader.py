"""A capture, opened for reading."""

import copy
import hashlib
import html
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from acquisition.capture import layout
from acquisition.capture.info import CaptureInfo
from acquisition.capture.notes import health_notes
from acquisition.capture.table import StoredSweeps, read_rows, read_stored
from acquisition.keys.quantities import format_frequency
from processing.base.errors import InputError
from processing.base.geometry import DEFAULT_POINTING_DEG, antenna_axes, wrap_deg
from processing.base.notices import Notice
from processing.corrections.drift import Drift, measure_drift
from processing.sounding.end import End
from processing.sounding.sweeps import Sounding


class Capture:
    """One site in one band, as it stood when it was loaded.

    A row is one antenna element at one stored pose, in the order of the scan. A partial capture has fewer rows.
    Sweeps are read when asked for, and the file is not kept open.
    """

    def __init__(self, path: Path) -> None:
        self.path = path.absolute()
        with layout.opened(path) as file:
            self.finished = bool(file["finished"][()])
            self.info = layout.read_info(file)
            self.frequency_hz: np.ndarray = file["frequency_hz"][()]
            self.element_offset_m: np.ndarray = file["element_offset_m"][()]
            self.planned: np.ndarray = np.hstack([file["commanded_position_m"][()], file["commanded_pointing_deg"][()]])
            self._face = file["face"][()]
            self.sweeps = read_stored(file)
            self.visits: StoredSweeps | None = read_stored(file[layout.REFERENCE]) if layout.REFERENCE in file else None
            self.replaced_poses = len(file[layout.REPLACED]["done"]) if layout.REPLACED in file else 0

    @property
    def name(self) -> str:
        return self.path.stem

    @property
    def planned_poses(self) -> int:
        return len(self.planned)

    @property
    def stored_poses(self) -> int:
        return len(self.sweeps)

    @property
    def complete(self) -> bool:
        """Whether every planned pose has a sound sweep."""
        return self.stored_poses == self.planned_poses

    @property
    def missing(self) -> np.ndarray:
        """The numbers of the planned poses that have no sound sweep."""
        return np.setdiff1d(np.arange(self.planned_poses), self.sweeps.index)

    @property
    def elements(self) -> int:
        return len(self.element_offset_m)

    @cached_property
    def position_m(self) -> np.ndarray:
        """(row, 3) in stage coordinates, as read back."""
        return self._element_positions_m(self.sweeps.pose)

    @cached_property
    def commanded_position_m(self) -> np.ndarray:
        return self._element_positions_m(self.planned[self.sweeps.index])

    @cached_property
    def pointing_deg(self) -> np.ndarray:
        """(row, 2): azimuth and zenith of the moving antenna's boresight, as read back."""
        return self._pointings_deg(self.sweeps.pose)

    @cached_property
    def commanded_pointing_deg(self) -> np.ndarray:
        return self._pointings_deg(self.planned[self.sweeps.index])

    @property
    def time_s(self) -> np.ndarray:
        """(row,) since 1970, or NaN if unknown."""
        return self._per_row(self.sweeps.time_s)

    @property
    def flags(self) -> np.ndarray:
        """(row,) bits for what is in doubt about each sweep, or 0."""
        return self._per_row(self.sweeps.flags)

    @property
    def face(self) -> np.ndarray:
        """(row,) bits for the faces -x, +x, -y, +y, -z, +z of a cube on which each position lies."""
        return self._per_row(self._face[self.sweeps.index])

    @cached_property
    def ctf(self) -> np.ndarray:
        """(row, frequency): the calibrated CTFs as stored, with no correction for drift."""
        return self.read_ctf(correct_drift=False)

    def read_ctf(self, rows: ArrayLike | slice | None = None, correct_drift: bool = True) -> np.ndarray:
        """Read these rows (by default all) of the calibrated CTFs, with the measured drift taken out."""
        sweep, element = np.divmod(self._row_numbers(rows), self.elements)
        ctf = self._read("ctf", self.sweeps.index[sweep] * self.elements + element)
        if correct_drift and self.drift is not None:
            self.drift.remove_from(ctf, self.frequency_hz, self.sweeps.time_s[sweep], self.sweeps.session[sweep])
        return ctf

    def sounding(self, rows: ArrayLike | slice | None = None, correct_drift: bool = True) -> Sounding:
        """Read these rows (by default all) with their poses, antennas and times, as processing takes them."""
        chosen = self._row_numbers(rows)
        info, moving, fixed = self.info, self.moving_end(chosen), End.of(len(chosen))
        if (antenna := info.fixed_antenna) is not None:
            fixed = End.of(
                len(chosen), (0.0, 0.0, 0.0), antenna.pointing_deg, antenna.pattern(), antenna.phase_center_m
            )
        tx, rx = (fixed, moving) if info.moves == "rx" else (moving, fixed)
        group = chosen // self.elements * (not info.phase_coherent)
        ctf = self.read_ctf(chosen, correct_drift)
        return Sounding(ctf, self.frequency_hz, tx, rx, self.time_s[chosen], group, info.moves)

    def moving_end(self, rows: np.ndarray) -> End:
        """In stage coordinates, as read back. On an axis that the stage never sets, the antenna's own angle holds."""
        antenna, position_m, pointing_deg = self.info.moving_antenna, self.position_m[rows], self.pointing_deg[rows]
        if antenna is None:
            return End.of(len(rows), position_m, pointing_deg)
        unset = (self.commanded_pointing_deg == DEFAULT_POINTING_DEG).all(axis=0)
        pointing_deg = np.where(unset, antenna.pointing_deg, pointing_deg)
        return End.of(len(rows), position_m, pointing_deg, antenna.pattern(), antenna.phase_center_m)

    @property
    def raw(self) -> np.ndarray:
        """(pose, ...): the sweeps as the instruments gave them."""
        return self.read_raw(slice(None))

    def read_raw(self, poses: ArrayLike | slice) -> np.ndarray:
        """The raw sweeps of some of the stored poses."""
        return self._read("raw", np.atleast_1d(self.sweeps.index[poses]))  # type: ignore[index]

    @property
    def thru(self) -> np.ndarray | None:
        """(sweep, ...): the first set of back-to-back sweeps."""
        return self.read_thru("thru_0")

    def read_thru(self, name: str) -> np.ndarray | None:
        return self._read_if_present(f"calibration/{name}/raw")

    @property
    def known_response(self) -> np.ndarray | None:
        """(frequency,) of the attenuator and adapters that were in line back to back."""
        return self._read_if_present("calibration/known_response")

    def read_visits(self) -> np.ndarray:
        """(visit, element, frequency): the calibrated CTFs of the visits to the reference position."""
        index = np.arange(0) if self.visits is None else self.visits.index
        if not len(index):
            return np.empty((0, self.elements, len(self.frequency_hz)), dtype=np.complex64)
        rows = (index[:, None] * self.elements + np.arange(self.elements)).ravel()
        return self._read(f"{layout.REFERENCE}/ctf", rows).reshape(len(index), self.elements, -1)

    @cached_property
    def drift(self) -> Drift | None:
        """How gain and phase moved at the reference position, if it was visited more than once."""
        if self.visits is None or len(self.visits) < 2:
            return None
        visits, ctf = self.visits, self.read_visits()
        ctf[visits.flags != 0] = np.nan
        return measure_drift(ctf, self.frequency_hz, visits.time_s, visits.session, self.info.phase_coherent)

    def restated(self, info: CaptureInfo) -> "Capture":
        """The same sweeps under another description. The file stays as it is.

        On a rotary axis that the bench lacks, the poses hold the antenna's own pointing, and so follow the new one.
        """
        other = copy.copy(self)
        for name, member in vars(Capture).items():
            if isinstance(member, cached_property):
                vars(other).pop(name, None)
        other.info, before, after = info, self.info.moving_antenna, info.moving_antenna
        if before is not None and after is not None:
            driven = self.info.setup.get("positioner", {}).get("axes", {})
            own = (self.planned[:, 3:] == before.pointing_deg).all(axis=0)
            own &= [axis not in driven for axis in ("azimuth", "zenith")]
            other.planned, other.sweeps = self.planned.copy(), replace(self.sweeps, pose=self.sweeps.pose.copy())
            for poses in (other.planned, other.sweeps.pose):
                poses[:, 3:] = np.where(own, after.pointing_deg, poses[:, 3:])
        return other

    def health_notes(self) -> list[Notice]:
        """What a reader of this capture's results should be warned of."""
        return health_notes(self)

    @cached_property
    def fingerprint(self) -> str:
        """Changes whenever the stored data does."""
        tables = [self.sweeps] if self.visits is None else [self.sweeps, self.visits]
        arrays = [self.frequency_hz, self.planned, self.element_offset_m]
        arrays += [values for table in tables for values in (table.index, table.checksum, table.flags)]
        digest = hashlib.sha256(self.info.model_dump_json().encode())
        for values in arrays:
            digest.update(np.ascontiguousarray(values).tobytes())
        return digest.hexdigest()

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "ctf"}

    def __repr__(self) -> str:
        return f"<Capture {self.name}: {'; '.join(value for _, value in self._summary()[2:])}>"

    def _repr_html_(self) -> str:
        rows = [*self._summary(), *(("Note", note) for note in self.health_notes())]
        cells = "".join(f"<tr><th>{name}</th><td>{html.escape(value)}</td></tr>" for name, value in rows)
        return f"<table><caption>Capture {html.escape(self.name)}</caption>{cells}</table>"

    def _summary(self) -> list[tuple[str, str]]:
        low, high = format_frequency(self.frequency_hz[0]), format_frequency(self.frequency_hz[-1])
        return [
            ("Site", self.info.site),
            ("Band", self.info.band),
            ("Poses", f"{self.stored_poses} of {self.planned_poses} poses"),
            ("Frequencies", f"{len(self.frequency_hz)} points from {low} to {high}"),
            ("Origin", "simulated" if self.info.simulated else self.info.rig),
        ]

    def _read(self, name: str, rows: np.ndarray) -> np.ndarray:
        with layout.opened(self.path) as file:
            return read_rows(file[name], rows)

    def _read_if_present(self, name: str) -> np.ndarray | None:
        with layout.opened(self.path) as file:
            return file[name][()] if name in file else None

    def _row_numbers(self, rows: ArrayLike | slice | None) -> np.ndarray:
        every = np.arange(self.stored_poses * self.elements)
        return every if rows is None else np.atleast_1d(every[rows])  # type: ignore[index]

    def _per_row(self, values: np.ndarray) -> np.ndarray:
        return np.repeat(values, self.elements, axis=0)

    def _element_positions_m(self, poses: np.ndarray) -> np.ndarray:
        offsets_m = self.element_offset_m @ antenna_axes(poses[:, 3], poses[:, 4])
        return (poses[:, None, :3] + offsets_m).reshape(-1, 3)

    def _pointings_deg(self, poses: np.ndarray) -> np.ndarray:
        return self._per_row(np.column_stack([wrap_deg(poses[:, 3]), poses[:, 4]]))


def load(path: str | Path) -> Capture:
    """Open a capture, which a run may still be writing, and verify the checksum of each sweep."""
    try:
        return Capture(Path(path))
    except InputError:
        raise
    except (KeyError, OSError, ValueError) as error:
        raise InputError(f"{path} is damaged, or was changed by another program: {error}") from error
