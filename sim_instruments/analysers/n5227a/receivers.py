"""What the analyser's receivers read, and the trace that it keeps of that."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from sim_instruments.analysers.n5227a import stimulus
from sim_instruments.e8257d.cabling import GeneratorCabling
from sim_instruments.world.link import World

_SATURATION = 10 ** (18 / 20)  # square roots of mW; 0.1 dB of compression at +11 dBm
_TRACE_NOISE = 1e-5
_MISMATCH = 0.1
_MISMATCH_DELAY_S = 1.3e-9


class Receivers:
    """`ratio` is B/R1 and `reference` is R1, each (frequency,). A point keeps its value until it is measured again."""

    def __init__(self, settings: Mapping[str, Any], world: World, cabling: GeneratorCabling | None) -> None:
        self._settings = settings
        self._world = world
        self._cabling = cabling
        self._rng = world.rng("analyser")
        self.clear()

    def clear(self) -> None:
        self.frequency_hz = stimulus.frequency_hz(self._settings)
        self.ratio = np.zeros(len(self.frequency_hz), complex)
        self.reference = np.zeros(len(self.frequency_hz), complex)
        self.sweeps_averaged = 0.0

    def reflection(self) -> np.ndarray:
        return _MISMATCH * np.exp(-2j * np.pi * self.frequency_hz * _MISMATCH_DELAY_S)

    def measure(
        self,
        points: slice,
        time_s: np.ndarray,
        inside: np.ndarray,
        outside: np.ndarray,
        fault: str | None,
        sweeps: float,
    ) -> None:
        """`inside` and `outside` are the waves of its own source and of the generator, standing for so many sweeps."""
        settings, world, frequency_hz = self._settings, self._world, self.frequency_hz[points]
        by_sweep = settings["averaging"] and settings["average_mode"] == "SWE"
        sweeps = min(sweeps, settings["averages"]) if by_sweep else 1.0
        bandwidth_hz = settings["if_bandwidth_hz"] / stimulus.point_averages(settings) / sweeps
        sent, sampled = inside, inside
        if self._cabling is not None:
            sent = outside * np.exp(2j * np.pi * self._rng.random(len(outside)))  # its phase is new at each step
            if settings["reference_path"] == "EXT":
                sampled = sent * self._cabling.coupler(frequency_hz)
        noise = world.noise(len(sent), bandwidth_hz)
        received = self._spoiled(world.transmission(frequency_hz, time_s) * sent + noise, fault)
        is_clean = self._cabling is None and inside.all()  # its own source reaches R1 far above the noise
        reference = sampled if is_clean else _compressed(sampled + world.noise(len(sent), bandwidth_hz))
        ratio = _compressed(received) / reference
        share = sweeps / min(self.sweeps_averaged + sweeps, settings["averages"]) if by_sweep else 1.0
        self.ratio[points] = ratio if share >= 1 else (1 - share) * self.ratio[points] + share * ratio
        self.reference[points] = reference
        if points.stop == len(self.frequency_hz):
            self.sweeps_averaged += sweeps

    def _spoiled(self, received: np.ndarray, fault: str | None) -> np.ndarray:
        if fault == "clipped":
            received = received * (2 * _SATURATION / np.abs(received).max())
        jitter = {"unlevelled": 0.2, "unlocked": 1.0}.get(fault or "", _TRACE_NOISE)
        return received * (1 + jitter * self._rng.standard_normal(2 * len(received)).view(complex))


def _compressed(wave: np.ndarray) -> np.ndarray:
    load = (wave.real**2 + wave.imag**2) / _SATURATION**2
    return wave if load.max() < 1e-3 else wave / (1 + load**2) ** 0.25
