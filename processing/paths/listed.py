"""Propagation paths, and what is known about how well they were measured."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from html import escape
from itertools import zip_longest
from typing import Any, Self

import numpy as np

from processing.base.notices import Notice, as_notice
from processing.paths.bench_errors import BenchErrors
from processing.paths.diffuse import Diffuse

_ROWS_SHOWN = 10


def _unknown() -> np.ndarray:
    """Stands for a column that is left out, which is then filled with NaN."""
    return np.empty(0)


def _no_vector() -> np.ndarray:
    return np.full(3, np.nan)


@dataclass(frozen=True, eq=False, repr=False)
class Paths:
    """Arrays (path,), strongest first. Delay and gain hold at the array's centroid, and phase at band centre.

    What the geometry cannot observe is NaN. `distance_m` is infinite for a plane wave. Powers are linear and per
    sample of the CTF, like `abs(gain)**2`.
    """

    delay_s: np.ndarray
    azimuth_deg: np.ndarray
    zenith_deg: np.ndarray
    gain: np.ndarray
    distance_m: np.ndarray

    # Standard errors.
    delay_std_s: np.ndarray = field(default_factory=_unknown)
    azimuth_std_deg: np.ndarray = field(default_factory=_unknown)
    zenith_std_deg: np.ndarray = field(default_factory=_unknown)
    power_std_db: np.ndarray = field(default_factory=_unknown)
    distance_std_m: np.ndarray = field(default_factory=_unknown)
    # 1 / distance as it was fitted, also when plane waves are reported. A neighbouring window starts from it.
    curvature_per_m: np.ndarray = field(default_factory=_unknown)
    # The path's energy in all samples, over the noise and diffuse power at its delay.
    snr_db: np.ndarray = field(default_factory=_unknown)

    # A line array sees only the angle, in [0, 180], between its axis and the path.
    cone_deg: np.ndarray = field(default_factory=_unknown)
    cone_std_deg: np.ndarray = field(default_factory=_unknown)
    line_axis: np.ndarray = field(default_factory=_no_vector)

    noise_power: float = np.nan
    # The diffuse tail: its whole power (0 when none was found), its start, and the time in which it falls by 1/e.
    diffuse_power: float = np.nan
    diffuse_onset_s: float = np.nan
    diffuse_decay_s: float = np.nan
    # Share of the measured power, noise included, that the paths account for.
    explained: float = np.nan

    centroid_m: np.ndarray = field(default_factory=_no_vector)
    center_hz: float = np.nan
    # Every gain varies over the band as (frequency / center_hz) ** gain_exponent: -1 in free space.
    gain_exponent: float = 0.0
    # How far the antenna's phase centre lies in front of its position, along boresight.
    phase_center_m: float = 0.0
    # True when the paths were fitted with the array's response at band centre alone.
    narrowband: bool = False

    ambiguity: str = ""
    warnings: tuple[Notice, ...] = ()

    # Share of the power above the noise that the paths predict at positions left out of their fit.
    validated: float = np.nan
    diffuse: Diffuse = field(default_factory=Diffuse)
    bench: BenchErrors = field(default_factory=BenchErrors)

    def __post_init__(self) -> None:
        object.__setattr__(self, "warnings", tuple(map(as_notice, self.warnings)))
        for name in _OPTIONAL_COLUMNS:
            if not len(getattr(self, name)):
                object.__setattr__(self, name, np.full(len(self), np.nan))

    def __len__(self) -> int:
        return len(self.delay_s)

    @property
    def power_db(self) -> np.ndarray:
        with np.errstate(divide="ignore"):
            return 20.0 * np.log10(np.abs(self.gain))

    @property
    def phase_deg(self) -> np.ndarray:
        return np.degrees(np.angle(self.gain))

    def shared_gain(self, frequency_hz: np.ndarray) -> np.ndarray:
        """The factor (frequency,) by which every gain departs from its value at band centre."""
        center_hz = self.center_hz if np.isfinite(self.center_hz) else frequency_hz.mean()
        return (frequency_hz / center_hz) ** self.gain_exponent * self.bench.response_at(frequency_hz)

    def select(self, which: np.ndarray | slice | int) -> Self:
        """The paths picked by a mask, indices or a slice. The diffuse power and all other figures stay."""
        which = np.array([which]) if np.isscalar(which) else which
        columns: dict[str, Any] = {name: np.asarray(getattr(self, name))[which] for name in _COLUMNS}
        return replace(self, **columns)

    def to_arrays(self) -> dict[str, np.ndarray]:
        """Every field as a plain array, which `numpy.savez` stores without pickling."""
        values = {name: value for name, value in vars(self).items() if name not in _PARTS}
        values |= {f"{part}.{name}": value for part in _PARTS for name, value in vars(getattr(self, part)).items()}
        texts = {"warnings": self.warnings, "warning_codes": [notice.code for notice in self.warnings]}
        return {name: np.asarray(value, str if name in texts else None) for name, value in (values | texts).items()}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, np.ndarray]) -> Self:
        """The inverse of `to_arrays`. Other keys are ignored."""

        def read(kind: type, prefix: str = "") -> dict[str, Any]:
            names = [entry.name for entry in fields(kind) if prefix + entry.name in arrays]
            stored = {name: np.asarray(arrays[prefix + name]) for name in names}
            return {name: array if array.ndim else array.item() for name, array in stored.items()}

        values = read(cls) | {part: kind(**read(kind, f"{part}.")) for part, kind in _PARTS.items()}
        coded = zip_longest(values.get("warnings", ()), arrays.get("warning_codes", ()), fillvalue="")
        values["warnings"] = tuple(as_notice(str(text), str(code)) for text, code in coded)
        return cls(**values)

    def __repr__(self) -> str:
        rows = self._table()
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = ["  ".join(cell.rjust(width) for cell, width in zip(row, widths, strict=True)) for row in rows]
        return "\n".join([self._headline(), *lines, *self._remarks()])

    def _repr_html_(self) -> str:
        rows = [
            "<tr>" + "".join(f"<{tag}>{cell}</{tag}>" for cell in row) + "</tr>"
            for index, row in enumerate(self._table())
            for tag in ["td" if index else "th"]
        ]
        remarks = "".join(f"<p>{escape(remark)}</p>" for remark in self._remarks())
        return f"<p><b>{self._headline()}</b></p><table>{''.join(rows)}</table>{remarks}"

    def _headline(self) -> str:
        count = f"{len(self)} path{'' if len(self) == 1 else 's'}"
        return f"{count}, explaining {self.explained:.1%} of the power" if np.isfinite(self.explained) else count

    def _table(self) -> list[list[str]]:
        """A header and the strongest paths, without the columns that hold no number."""
        columns = [
            ("delay_ns", np.asarray(self.delay_s) * 1e9, 3),
            ("azimuth_deg", self.azimuth_deg, 2),
            ("zenith_deg", self.zenith_deg, 2),
            ("cone_deg", self.cone_deg, 2),
            ("power_db", self.power_db, 2),
            ("distance_m", self.distance_m, 2),
            ("snr_db", self.snr_db, 1),
        ]
        shown = [
            [name, *(f"{value:.{digits}f}" for value in values[:_ROWS_SHOWN])]
            for name, values, digits in columns
            if np.isfinite(values).any()
        ]
        return [list(row) for row in zip(*shown, strict=True)]

    def _remarks(self) -> list[str]:
        hidden = f"... and {len(self) - _ROWS_SHOWN} weaker" if len(self) > _ROWS_SHOWN else ""
        lines = (f"Warning: {text}" for text in self.warnings)
        return [text for text in (hidden, self.ambiguity, self.bench.describe(), *lines) if text]


_PARTS: dict[str, type] = {"diffuse": Diffuse, "bench": BenchErrors}
_OPTIONAL_COLUMNS = tuple(entry.name for entry in fields(Paths) if entry.default_factory is _unknown)
_COLUMNS = ("delay_s", "azimuth_deg", "zenith_deg", "gain", "distance_m", *_OPTIONAL_COLUMNS)
