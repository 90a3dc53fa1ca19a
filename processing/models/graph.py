"""The propagation graph of Pedersen, Steinböck and Fleury 2012, as Huang et al. 2017 use it (section IV-D)."""

from dataclasses import dataclass
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import BaseModel, Field, model_validator

from processing.base.errors import InputError
from processing.base.geometry import SPEED_OF_LIGHT_M_S
from processing.models.channel import NEAREST_M, Channel, ChannelModel, Level, Point, random_phasors, seen_everywhere
from processing.models.echoes import delay_phasors

_BLOCK_ENTRIES = 1 << 20
_SQUARINGS = 5


@dataclass(frozen=True, eq=False)
class Edges:
    """The edges of a propagation graph that lead into its scatterers.

    Each has a complex gain and a length. Those between scatterers are indexed (to, from).
    """

    lit: np.ndarray
    """(scatterer,), from the far end."""
    lit_m: np.ndarray
    between: np.ndarray
    between_m: np.ndarray

    def transmit(self, frequency_hz: np.ndarray) -> np.ndarray:
        """T (frequency, scatterer)"""
        return self.lit * _delayed(frequency_hz, self.lit_m)

    def bounce(self, frequency_hz: np.ndarray) -> np.ndarray:
        """B (frequency, to, from)"""
        return self.between * _delayed(frequency_hz, self.between_m)

    def ringing(self, frequency_hz: np.ndarray) -> np.ndarray:
        """(I - B)^-1 T over T, (scatterer, frequency): what all further bounces make of each single one."""
        parts = []
        for block_hz in np.array_split(frequency_hz, -(-len(frequency_hz) * self.between.size // _BLOCK_ENTRIES)):
            bounce, transmit = self.bounce(block_hz), self.transmit(block_hz)
            _refuse_if_unstable(bounce, block_hz)
            parts.append(np.linalg.solve(np.eye(len(self.lit)) - bounce, transmit[..., None])[..., 0] / transmit)
        return np.concatenate(parts).T


def _delayed(frequency_hz: np.ndarray, length_m: np.ndarray) -> np.ndarray:
    return delay_phasors(length_m / SPEED_OF_LIGHT_M_S, frequency_hz)


def _refuse_if_unstable(bounce: np.ndarray, frequency_hz: np.ndarray) -> None:
    """Eigenvalues are slow, and a power of B whose norm is below 1 already proves the spectral radius to be."""
    doubtful, power = np.arange(len(bounce)), bounce
    for _ in range(_SQUARINGS):
        power = power @ power
        large = np.linalg.norm(power, axis=(1, 2)) >= 1
        doubtful, power = doubtful[large], power[large]
    radius = np.abs(np.linalg.eigvals(bounce[doubtful])).max(axis=1)
    if (radius >= 1).any():
        raise InputError(
            f"The propagation graph is unstable: at {frequency_hz[doubtful[radius.argmax()]] / 1e9:.6g} GHz its echoes "
            f"grow with each bounce (spectral radius {radius.max():.3f}). Lower bounce_gain_db by more than "
            f"{20 * np.log10(radius.max()):.1f} dB."
        )


class Scatterer(BaseModel):
    """A point of a propagation graph."""

    model_config = ChannelModel.model_config

    position_m: Point
    """From the array's centre."""
    power_db: Level
    """Of its single bounce, at the array's centre."""


class PropagationGraph(ChannelModel):
    """H = D + R (I - B)^-1 T. The phases, and which scatterers see each other, are drawn anew for each channel."""

    model: Literal["graph"] = "graph"

    direct_power_db: Level | None = 0.0
    """None without a line of sight."""
    bounce_gain_db: Annotated[float, Field(ge=-300, le=20)] | None
    """The share of its power that a scatterer passes on to all the others. None for single bounces only."""
    visibility: Annotated[float, Field(ge=0, le=1)] = 0.8
    """The chance that one scatterer sees another."""
    scatterers: Annotated[tuple[Scatterer, ...], Field(min_length=1, max_length=200)]

    @model_validator(mode="after")
    def _check_places(self) -> Self:
        if min(np.linalg.norm(self._position_m - end, axis=1).min() for end in (0, self.far_end_m)) < NEAREST_M:
            raise ValueError("a scatterer sits on an antenna")
        return self

    def draw(self, rng: np.random.Generator, far_end_m: np.ndarray, region_m: np.ndarray) -> Channel:
        edges = self.draw_edges(rng, far_end_m)
        direct = 0.0 if self.direct_power_db is None else 10 ** (self.direct_power_db / 20)
        distance_m = np.linalg.norm(self._position_m, axis=1)

        def spectrum(frequency_hz: np.ndarray) -> np.ndarray:
            return np.vstack([np.ones(len(frequency_hz)), edges.ringing(frequency_hz)])

        return Channel(
            np.vstack([far_end_m, self._position_m]),
            np.r_[direct, edges.lit * self.received * distance_m / np.linalg.norm(self.far_end_m)],
            np.r_[0.0, edges.lit_m],
            seen_everywhere(1 + len(distance_m)),
            None if self.bounce_gain_db is None else spectrum,
        )

    def draw_edges(self, rng: np.random.Generator, far_end_m: np.ndarray) -> Edges:
        position_m = self._position_m
        count = len(position_m)
        usual_m, lit_m = (np.linalg.norm(position_m - end_m, axis=1) for end_m in (self.far_end_m, far_end_m))
        lit = self.received * usual_m / np.maximum(lit_m, NEAREST_M) * random_phasors(rng, count)
        sees = (rng.random((count, count)) < self.visibility) & ~np.eye(count, dtype=bool)
        gain = 0.0 if self.bounce_gain_db is None else 10 ** (self.bounce_gain_db / 20)
        between = gain * sees / np.sqrt(np.maximum(sees.sum(axis=0), 1)) * random_phasors(rng, sees.shape)
        return Edges(lit, lit_m, between, np.linalg.norm(position_m[:, None] - position_m, axis=2))

    @property
    def received(self) -> np.ndarray:
        """|R| (scatterer,) at the array's centre. A measurement gives only R T, so each gets half of its dB."""
        return 10 ** (np.array([scatterer.power_db for scatterer in self.scatterers]) / 40)

    @property
    def _position_m(self) -> np.ndarray:
        return np.array([scatterer.position_m for scatterer in self.scatterers])
