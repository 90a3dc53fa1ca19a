"""All that lies between the source's port and the receiver's, as the twins see it."""

import re
from collections.abc import Callable, Sequence
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from processing.base.geometry import antenna_axes
from sim_instruments.core.clock import SimClock
from sim_instruments.world.cables import CableDrift, Cables
from sim_instruments.world.people import Person, shadow
from sim_instruments.world.scene import Scene
from sim_instruments.world.sources import OfFrequency, remember_last

Operator = Literal["careful", "forgets_thru", "forgets_attenuator", "forgets_antennas"]

_AXES = ("x", "y", "z", "azimuth", "zenith")
_THERMAL_NOISE_DBM_HZ = -174.0
_PROMPT = re.compile(r"\s*chansounder: site (\d{1,6}), band (\d{1,6}), (back to back|antennas)\s*", re.IGNORECASE)


def random_stream(seed: int, name: str) -> np.random.Generator:
    """A stream of its own for each name, so that one part's draws never shift another's."""
    return np.random.default_rng([seed, *name.encode()])


class World:
    """`scenes[site][band]` are the campaign's. `thru` is what joins the cables when they are back to back."""

    def __init__(
        self,
        clock: SimClock,
        scenes: Sequence[Sequence[Scene]],
        thru: OfFrequency,
        cables: Cables,
        *,
        noise_figure_db: float = 45.0,
        drift: CableDrift | None = None,
        people: Sequence[Person] = (),
        operator: Operator = "careful",
        seed: int = 0,
    ) -> None:
        self.clock = clock
        self.cables = cables
        self.scene = scenes[0][0]
        self.back_to_back = False
        self._scenes = scenes
        self._thru = np.ones_like if operator == "forgets_attenuator" else remember_last(thru)
        self._cable_response = remember_last(cables.response)
        self.noise_mw_hz = 10 ** ((_THERMAL_NOISE_DBM_HZ + noise_figure_db) / 10)
        self._drift = drift or CableDrift()
        self._people = people
        self._operator = operator
        self._seed = seed
        self._noise_rng = self.rng("noise")
        self._start_s = clock.now()
        self._stage: dict[int, Callable[[np.ndarray], np.ndarray]] = {}

    def rng(self, name: str) -> np.random.Generator:
        return random_stream(self._seed, name)

    def mount(self, axis: str, position_at: Callable[[np.ndarray], np.ndarray]) -> None:
        """Put the moving antenna on an axis, which gives its true coordinate in m or degrees at any clock times."""
        self._stage[_AXES.index(axis)] = position_at

    def read_screen(self, text: str) -> None:
        """Play the operator: place the antennas and plug the cables as a prompt says. Other text is ignored."""
        prompt = _PROMPT.fullmatch(text)
        if prompt is None:
            return
        site, band = int(prompt[1]) - 1, int(prompt[2]) - 1
        if not (0 <= site < len(self._scenes) and 0 <= band < len(self._scenes[site])):
            return
        self.scene = self._scenes[site][band]
        if prompt[3].lower() == "back to back":
            self.back_to_back = self._operator != "forgets_thru"
        else:
            self.back_to_back = self._operator == "forgets_antennas"

    def transmission(
        self, frequency_hz: ArrayLike, time_s: ArrayLike, element_offset_m: ArrayLike | None = None
    ) -> np.ndarray:
        """Port to port without noise, each frequency at its own clock time: (frequency,).

        With offsets (element, 3) from the moving antenna along the room's axes, it is (element, frequency).
        """
        frequency_hz = np.asarray(frequency_hz, dtype=float)
        time_s = np.broadcast_to(np.asarray(time_s, dtype=float), frequency_hz.shape)
        elapsed_s = time_s - self._start_s
        offset_m = np.zeros((1, 3)) if element_offset_m is None else np.asarray(element_offset_m, dtype=float)
        if self.back_to_back:
            between = np.tile(self._thru(frequency_hz), (len(offset_m), 1))
        else:
            scene, pose = self.scene, self._pose(time_s)
            direct = shadow(self._people, frequency_hz, elapsed_s)
            error_m, flex_s = scene.pose_errors.at(pose) if scene.pose_errors else (np.zeros((1, 3)), None)
            between = np.array(
                [scene.response(frequency_hz, pose + np.append(each, (0, 0)), error_m, direct) for each in offset_m]
            )
            if flex_s is not None:
                between *= np.exp(-2j * np.pi * frequency_hz * flex_s)
        cables = self._cable_response(frequency_hz) * self._drift.factor(frequency_hz, self.scene.center_hz, elapsed_s)
        return cables * (between[0] if element_offset_m is None else between)

    def moving_axes(self, time_s: float) -> np.ndarray:
        """Rows (3, 3): boresight, left and up of the moving antenna."""
        return antenna_axes(*self._pose(np.array([time_s]))[0, 3:])

    def noise(self, shape: int | tuple[int, ...], bandwidth_hz: float) -> np.ndarray:
        """Complex white noise at the receiver's port, in square roots of mW."""
        real, imaginary = self._noise_rng.standard_normal((2, *np.atleast_1d(shape)))
        return np.sqrt(self.noise_mw_hz * bandwidth_hz / 2) * (real + 1j * imaginary)

    def measure(
        self, frequency_hz: ArrayLike, time_s: ArrayLike, power_dbm: float, if_bandwidth_hz: float
    ) -> np.ndarray:
        """S21 (frequency,) as an analyser without correction reads it."""
        transmission = self.transmission(frequency_hz, time_s)
        return transmission + self.noise(transmission.shape, if_bandwidth_hz) * 10 ** (-power_dbm / 20)

    def _pose(self, time_s: np.ndarray) -> np.ndarray:
        """Room coordinates and pointing of the moving antenna: (1, 5) if at rest throughout, else (time, 5)."""
        moving = self.scene.moving
        origin = [*(moving.position_m - self.scene.stage_center_m), 0.0, 0.0]
        pose = np.empty((5, len(time_s)))
        pose.T[:] = [*moving.position_m, *moving.pointing_deg]
        for index, position_at in self._stage.items():
            pose[index] = origin[index] + position_at(time_s)
        return pose.T[:1] if (pose == pose[:, :1]).all() else pose.T
