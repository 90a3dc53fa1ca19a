"""The `processing` section: how sweeps become paths. It changes nothing that is measured."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PlainSerializer, PlainValidator, WithJsonSchema

from acquisition.keys.quantities import Angle, Duration, Number, Power, Ratio
from acquisition.keys.section import CampaignSection

WHOLE = "whole"


def _counts(value: Any) -> tuple[int, ...]:
    parts = value if isinstance(value, list | tuple) else re.split(r"[xX×*,]", str(value))
    texts = [str(part).strip() for part in parts]
    if not 1 <= len(texts) <= 2 or not all(re.fullmatch(r"0*[1-9][0-9]{0,6}", text) for text in texts):
        raise ValueError(f"{value!r} must be one or two counts of positions, each 1 or more. Write it like 15x15")
    return tuple(int(text) for text in texts)


def _window(value: Any) -> tuple[int, ...] | None:
    return None if value is None or str(value).strip().lower() == WHOLE else _counts(value)


def _axes(value: Any) -> Any:
    return re.split(r"\s*,\s*", value.strip().lower()) if isinstance(value, str) else value


def format_counts(counts: tuple[int, ...] | None) -> str:
    return WHOLE if counts is None else "x".join(map(str, counts))


_WRITTEN = PlainSerializer(format_counts)
_SCHEMA = WithJsonSchema({"type": ["string", "integer", "array"], "examples": ["15x15"]})
Counts = Annotated[tuple[int, ...], PlainValidator(_counts), _WRITTEN, _SCHEMA]
WindowSize = Annotated[tuple[int, ...] | None, PlainValidator(_window), _WRITTEN, _SCHEMA]
Axes = Annotated[
    list[Literal["x", "y", "z"]],
    BeforeValidator(_axes, json_schema_input_type=str | list[Literal["x", "y", "z"]]),
    Field(min_length=1, max_length=2),
]


class ProcessingSection(CampaignSection):
    window: WindowSize = None
    """Positions in a sliding sub-array, such as `15x15`, in the order of the scan's axes. `whole` takes all at once."""
    stride: Counts = (1,)
    """Positions from one window to the next: one count for both axes, or one for each, such as `1x2`."""
    slide: Axes | None = None
    """The axes along which the window slides, by default both. Along the other it stays in the middle."""
    wavefront: Literal["plane", "spherical"] = "plane"
    """`spherical` also finds each path's distance, and lets a large aperture be taken whole."""
    method: Literal["sage", "classic", "power"] = "sage"
    """`classic` is the papers' narrowband SAGE on a grid. `power` searches a rotated antenna's powers for peaks."""
    dynamic_range_db: Annotated[Ratio, Field(gt=0, le=80)] = 40.0
    """Paths this much weaker than the strongest are left out of the list and of the statistics. If you set it, it
    cuts the diffuse power too, which otherwise counts down to 44 dB."""
    max_paths: Annotated[int, Field(ge=1, le=10_000)] | None = None
    """Keep at most this many paths in a window. By default the data decide; `classic` then takes 100."""
    iterations: Annotated[int, Field(ge=0, le=1000)] = 30
    """Iterations of the `classic` method."""
    angle_step_deg: Annotated[Angle, Field(ge=0.05, le=90)] = 1.0
    """Angle grid of the `classic` method."""
    delay_step_s: Annotated[Duration, Field(gt=0)] | None = None
    """Delay grid of the `classic` method, by default a tenth of 1 / bandwidth."""
    front: Literal["+x", "-x", "+y", "-y", "+z", "-z"] | None = None
    """The side of a planar array on which paths are reported: by default where a horn faces, else the positive one.
    For a level line array, setting it gives azimuths, by taking every path to arrive level from that side."""
    remove_pattern: bool = False
    """Take the moving antenna's pattern out of the path powers. For an antenna that turns, this is always done."""
    drift_correction: bool = True
    """Correct the drift that the revisits of the reference position show."""
    flagged: Literal["drop", "keep"] = "drop"
    """What to do with sweeps that were flagged during the measurement."""
    taper: Literal["hann", "hamming", "blackman-harris", "rectangular"] = "hann"
    """The window over frequency for impulse responses and delay profiles. Paths are estimated without one."""
    cluster_delay_weight: Annotated[Number, Field(gt=0, le=1000)] = 3.0
    """The weight of delay against angle in the multipath component distance."""
    seed: Annotated[int, Field(ge=0)] = 0
    """For clustering and for the channels that models draw."""
    transmit_power_dbm: Annotated[Power, Field(ge=-100, le=100)] | None = None
    """The power that capacity assumes, by default the band's."""
    noise_figure_db: Annotated[Ratio, Field(ge=0, le=100)] = 8.0
    """Of the receiver that capacity assumes."""

    @property
    def stated_range_db(self) -> float | None:
        return self.dynamic_range_db if "dynamic_range_db" in self.model_fields_set else None

    def given(self) -> dict[str, Any]:
        """The keys that were set, as plain data that `model_validate` reads back."""
        return self.model_dump(mode="json", by_alias=True, exclude_unset=True)

    def merged(self, overrides: "ProcessingSection | None") -> Self:
        """These settings, with each key that `overrides` sets taken from there."""
        return self if overrides is None else self.model_validate(self.given() | overrides.given())
