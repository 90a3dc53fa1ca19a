"""The `simulation` section: the room, cables and mishaps that the simulated instruments share."""

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from acquisition.campaign.receiver_flaws import ReceiverFlawsSection
from acquisition.keys.quantities import Angle, Duration, Length, Number, Point, Ratio, Share
from acquisition.keys.section import CampaignSection, InputFile, KeyProblem, Problem, Text
from acquisition.scans.scan import PoseSection
from processing.base.errors import InputError

if TYPE_CHECKING:
    from acquisition.campaign.bands import Site
    from processing.models.channel import ChannelModel

Loss = Annotated[Ratio, Field(ge=0, le=300)]
Occasion = Annotated[int, Field(ge=1)]
SmallLength = Annotated[Length, Field(ge=0, le=0.05)]

_TYPICAL = {"antenna_ripple": "1 dB", "phase_center_travel": "0.3 mm", "cable_flex": "2 deg", "stage_error": "0.05 mm"}


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


class VisibleSection(CampaignSection):
    """The part of the scan from which a scatterer is seen, as offsets from the scan's centre."""

    x_m: tuple[Length, Length] | None = None
    """Lowest and highest x offset. Default: any."""
    y_m: tuple[Length, Length] | None = None
    """Lowest and highest y offset. Default: any."""
    z_m: tuple[Length, Length] | None = None
    """Lowest and highest z offset. Default: any."""

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        for axis, bounds in zip("xyz", (self.x_m, self.y_m, self.z_m), strict=True):
            if bounds and bounds[0] >= bounds[1]:
                raise KeyProblem("the first offset must be below the second", axis)
        return self


class ScattererSection(CampaignSection):
    """A point that echoes once. Give its position, or else its direction and delay."""

    position_m: Point | None = None
    """Room coordinates."""
    azimuth_deg: Angle | None = None
    """Azimuth of the echo at the scan's centre."""
    zenith_deg: Annotated[Angle, Field(ge=0, le=180)] = 90.0
    """Zenith of the echo at the scan's centre."""
    delay_s: Annotated[Duration, Field(gt=0)] | None = None
    """How much later than the direct path the echo arrives."""
    power_db: Annotated[Ratio, Field(ge=-300, le=60)] = -15.0
    """Power of the echo at the scan's centre, relative to the free direct path, both between isotropic antennas."""
    visible: VisibleSection = VisibleSection.model_construct()
    """The part of the scan that sees it. Default: all."""

    @model_validator(mode="after")
    def _check_place(self) -> Self:
        by_direction = {"azimuth_deg", "zenith_deg", "delay_s"} & self.model_fields_set
        if self.position_m is not None and by_direction:
            raise KeyProblem("give either a position, or an azimuth and a delay, not both", "position")
        if self.position_m is None and (self.azimuth_deg is None or self.delay_s is None):
            raise ValueError("a scatterer needs a position, or else an azimuth and a delay")
        return self


class DiffuseSection(CampaignSection):
    """Many weak rays that arrive from all sides after the direct path."""

    share: Annotated[Share, Field(ge=0, lt=1)] = 0.1
    """Their share of all the power at the scan's centre, between isotropic antennas. Write it like 0.1 or 10%."""
    decay_s: Annotated[Duration, Field(gt=0, le=1e-5)] = 10e-9
    """The delay in which their power falls by 1/e."""


class CablesSection(CampaignSection):
    """Both cables together. Calibration removes all of this."""

    delay_s: Annotated[Duration, Field(ge=0)] = 40e-9
    """Their delay."""
    loss_db: Loss = 8.0
    """Their loss at 28 GHz. It grows with the square root of frequency."""
    ripple_db: Annotated[Ratio, Field(ge=0, le=40)] = 0.5
    """Peak-to-peak ripple from mismatched connectors."""


class DriftSection(CampaignSection):
    """The cables warm up, quickly at first, while the room's temperature cycles."""

    phase_deg: Angle = 0.0
    """Change of phase at band centre. It is a change of electrical length, so it grows with frequency."""
    gain_db: Annotated[Ratio, Field(ge=-60, le=60)] = 0.0
    """Change of gain."""
    over_s: Annotated[Duration, Field(gt=0)] = 3600.0
    """Simulated time, from the start, at which the change reaches these values."""


class PersonSection(CampaignSection):
    """Somebody steps between the antennas, and the direct path weakens and wavers."""

    start_s: Annotated[Duration, Field(ge=0)]
    """Simulated time, from the start, at which they arrive."""
    duration_s: Annotated[Duration, Field(gt=0)]
    """How long they stay."""
    loss_db: Loss = 15.0
    """What the direct path loses meanwhile."""


class FaultSection(CampaignSection):
    """A fault of one instrument. An occasion is a sweep of an analyser, source or receiver, or a move of a stage."""

    kind: Text
    """What goes wrong, such as timeout, dropped_link or alarm."""
    instrument: Text | None = None
    """Which instrument, such as vna or positioner. Default: the first that knows this kind of fault."""
    at: Annotated[tuple[Occasion, ...], BeforeValidator(_as_list, json_schema_input_type=int | list[int])] = ()
    """The occasion, or a list of them, counted from 1."""
    every: Occasion | None = None
    """Strike on every so-manyth occasion."""
    probability: Annotated[Number, Field(ge=0, le=1)] = 0.0
    """The chance of striking on each occasion."""

    @model_validator(mode="after")
    def _check_when(self) -> Self:
        if not self.at and self.every is None and "probability" not in self.model_fields_set:
            raise ValueError("this fault would never strike. Give it 'at', 'every' or 'probability'")
        return self


class SimulationSection(CampaignSection):
    """The world of the simulated instruments. With real ones, only `room` is used."""

    room_m: Point | None = None
    """Size of a box room along x, y and z, with a corner at the origin. Default: free space.
    Real measurements use it too, to place scatterers: give the real room's size, or leave it out."""
    reflections: Annotated[int, Field(ge=0, le=10)] = 2
    """The most bounces that a path makes on walls, floor and ceiling."""
    wall_loss_db: Loss = 8.0
    """Loss of each bounce."""
    direct_loss_db: Loss = 0.0
    """Loss of an obstacle in the direct path."""
    scatterers: tuple[ScattererSection, ...] = ()
    """Points that echo once."""
    model: InputFile | None = None
    """A channel model that `process` saved. Each site is then a new draw of it, in place of the room's echoes."""
    bench: Literal["ideal", "typical"] = "ideal"
    """An `ideal` bench has none of the next five flaws, and a `typical` one has those of a decent real bench.
    Each of their keys overrides this. Calibration removes none of them."""
    antenna_ripple_db: Annotated[Ratio, Field(ge=0, le=40)] = 0.0
    """Peak-to-peak ripple over frequency of both antennas together. Typical: 1 dB."""
    phase_center_travel_m: SmallLength = 0.0
    """How far the moving antenna's phase centre moves along boresight over the band. Typical: 0.3 mm."""
    cable_flex_deg: Annotated[Angle, Field(ge=0, le=360)] = 0.0
    """RMS change of the cable's phase with the pose, at band centre. Typical: 2 deg."""
    stage_error_m: SmallLength = 0.0
    """RMS difference between the antenna's true place and the one read back, along each of x, y and z.
    Typical: 0.05 mm."""
    diffuse: DiffuseSection | None = None
    """Diffuse scattering. Default: none. Typical: 10% of the power in a `room`, and none in free space or with a
    `model`."""
    cables: CablesSection = CablesSection.model_construct()
    """Delay, loss and ripple of the cables."""
    noise_figure_db: Annotated[Ratio, Field(ge=-100, le=200)] = 45.0
    """The receiver's noise above -174 dBm/Hz. The default gives -119 dBm in an IF bandwidth of 10 Hz.
    A sub-band sounder's default is 10 dB."""
    receiver: ReceiverFlawsSection = ReceiverFlawsSection.model_construct()
    """The flaws of the simulated sub-band receiver."""
    drift: DriftSection = DriftSection.model_construct()
    """Slow change of the cables. Default: none."""
    people: tuple[PersonSection, ...] = ()
    """People who walk in."""
    operator: Literal["careful", "forgets_thru", "forgets_attenuator", "forgets_antennas"] = "careful"
    """Whether the simulated operator follows the prompts, or leaves the antennas on for the back-to-back sweep, leaves
    the attenuator out of it, or leaves the cables back to back for the scan."""
    backlash: PoseSection | None = None
    """Play of each of the stage's axes, like {x: 0.1 mm}. Default: none."""
    faults: tuple[FaultSection, ...] = ()
    """Faults of the instruments."""
    seed: Annotated[int, Field(ge=0)] = 0
    """Seeds the noise and all else that is random."""

    @model_validator(mode="before")
    @classmethod
    def _fill_in_typical(cls, given: Any) -> Any:
        if not isinstance(given, dict) or str(given.get("bench")).strip().lower() != "typical":
            return given
        scatters = given.get("room") is not None and given.get("model") is None
        return _TYPICAL | ({"diffuse": {}} if scatters else {}) | given

    @model_validator(mode="after")
    def _check_room(self) -> Self:
        if self.room_m is not None and min(self.room_m) <= 0:
            raise KeyProblem("each side of the room must be longer than zero", "room")
        for index, scatterer in enumerate(self.scatterers):
            if not self.encloses(scatterer.position_m):
                raise KeyProblem(f"this is outside the room, {self._extent()}", "scatterers", index, "position")
        return self

    @model_validator(mode="after")
    def _check_backlash(self) -> Self:
        for axis, play in (self.backlash.given() if self.backlash else {}).items():
            if play < 0:
                raise KeyProblem("play cannot be negative", "backlash", axis)
        return self

    @model_validator(mode="after")
    def _check_model(self) -> Self:
        if self.model is None:
            return self
        for name in ("reflections", "wall_loss_db", "direct_loss_db", "scatterers", "diffuse"):
            if name in self.model_fields_set:
                raise KeyProblem(
                    "the model gives all the paths. Remove either this or 'model'", name.removesuffix("_db")
                )
        try:
            self.channel_model  # noqa: B018
        except InputError as error:
            raise KeyProblem(str(error), "model") from error
        return self

    @cached_property
    def channel_model(self) -> "ChannelModel | None":
        if self.model is None:
            return None
        from acquisition.formats.model_file import load_model

        return load_model(self.model)

    def encloses(self, point_m: Sequence[float] | None) -> bool:
        """False only for a known point outside a known room."""
        if self.room_m is None or point_m is None:
            return True
        return all(0 <= value <= side for value, side in zip(point_m, self.room_m, strict=True))

    def problems(self, sites: Sequence["Site"]) -> list[Problem]:
        return [
            Problem(("sites", index, end), f"this is outside the simulated room, {self._extent()}")
            for index, site in enumerate(sites)
            for end, point_m in (("tx", site.tx_m), ("rx", site.rx_m))
            if not self.encloses(point_m)
        ]

    def _extent(self) -> str:
        return f"which runs from [0, 0, 0] to [{', '.join(f'{side:g}' for side in self.room_m or ())}] m"
