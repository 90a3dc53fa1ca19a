"""What a band's plan resolves, and what is wrong or doubtful about it."""

import math

import numpy as np

from acquisition.campaign.schema import Campaign
from acquisition.common.notices import PlanCode
from acquisition.keys.section import Key, KeyProblem, Problem
from acquisition.plan.job import BandPlan
from acquisition.positioner.build import approach_problems
from acquisition.rigs.registry import rig_name
from acquisition.scans.scan import check_limits
from drivers.motion.pose import AXES, Pose
from processing.base.geometry import DEFAULT_POINTING_DEG, SPEED_OF_LIGHT_M_S, aperture_m, wrap_deg
from processing.spatial.windows import find_grid, window_shape

# Echoes that have crossed a room this often have bounced twice or more, and are some 30 dB down.
_ROOM_CROSSINGS = 3
_SPACING_ROUNDING = 1.005  # 2.5 mm is half a wavelength at 60 GHz to anybody
_SAME_CENTER_M = 0.001


def scan_key(campaign: Campaign, band_index: int) -> Key:
    return ("bands", band_index, "scan") if campaign.bands[band_index].scan else ("scan",)


def delay_range_s(plan: BandPlan) -> float:
    """Delays repeat after this."""
    return float(1 / np.diff(plan.sweep.frequency_hz).mean())


def array_diagonal_m(plan: BandPlan) -> float:
    return aperture_m(plan.scan.poses[:, :3]) + aperture_m(plan.sweep.element_offset_m)


def window_diagonal_m(campaign: Campaign, plan: BandPlan) -> float | None:
    """Of the sliding window, if there is one. Raises KeyProblem if it cannot be cut from the scan."""
    size = campaign.processing_of(plan.band).window
    if size is None or len(plan.sweep.element_offset_m) > 1:
        return None
    grid = find_grid(plan.scan.poses[:, :3], plan.scan.axes)
    if grid is None:
        raise KeyProblem(f"a window needs a line or a grid, and this scan is neither ({plan.scan.description})")
    shape = np.array(window_shape(grid, size))
    if (shape > grid.shape).any():
        raise KeyProblem(f"this window does not fit the scan of {grid.shape[0]}x{grid.shape[1]} positions")
    return float(np.linalg.norm((shape - 1) * np.nan_to_num(grid.step_m)))


def band_problems(campaign: Campaign, plan: BandPlan) -> list[Problem]:
    stage = campaign.instruments.positioner
    return [
        *plan.sweep.problems(),
        *(Problem(scan_key(campaign, plan.index), text, code) for code, text in plan.scan.doubts),
        *(approach_problems(stage, plan.scan.poses) if stage else []),
        *_reference_problems(campaign, plan),
        *_pointing_problems(campaign, plan),
        *_window_problems(campaign, plan),
        *_spacing_warnings(campaign, plan),
        *_delay_warnings(campaign, plan),
    ]


def center_warnings(campaign: Campaign, plans: list[BandPlan]) -> list[Problem]:
    """A site gives an end one place, which each band takes for the centre of its own scan."""
    problems, firsts = [], dict[str, BandPlan]()
    for plan in plans:
        end = campaign.scan_of(plan.band).moves
        first = firsts.setdefault(end, plan)
        apart_m = math.dist(plan.scan.center_m, first.scan.center_m)
        if apart_m > _SAME_CENTER_M and any(getattr(site, f"{end}_m") for site in campaign.sites):
            message = (
                f"the scans of the bands {first.band.name} and {plan.band.name} are centred {apart_m * 1e3:.4g} mm "
                f"apart, but a site's '{end}' is taken for the centre of both. Give them one 'center', or distances "
                "will be off by up to that much"
            )
            problems.append(Problem(scan_key(campaign, plan.index), message, PlanCode.CENTERS_DIFFER))
    return problems


def _reference_problems(campaign: Campaign, plan: BandPlan) -> list[Problem]:
    reference, stage = campaign.health.reference, campaign.instruments.positioner
    if reference is None:
        return []
    limits = stage.limits_by_axis() if stage else {}
    if absent := [axis for axis in reference.given() if axis not in limits]:
        return [Problem(("health", "reference", absent[0]), "the positioner has no such axis")]
    try:
        check_limits(np.array([reference.over(Pose(*plan.scan.poses[0]))]), limits)
    except KeyProblem:
        return [Problem(("health", "reference"), "this is outside the positioner's limits")]
    return []


def _pointing_problems(campaign: Campaign, plan: BandPlan) -> list[Problem]:
    """On an axis that the bench has, the stage's angle is recorded as the antenna's. Another would contradict it."""
    stage, end = campaign.instruments.positioner, campaign.scan_of(plan.band).moves
    own = getattr(plan.band.antennas, end, None)
    antenna = own or getattr(campaign.antennas, end)
    if stage is None or antenna is None or antenna.pointing_deg is None:
        return []
    for axis, given_deg, usual_deg in zip(AXES[3:], antenna.pointing_deg, DEFAULT_POINTING_DEG, strict=True):
        agrees = np.allclose(wrap_deg(plan.scan.poses[:, AXES.index(axis)] - given_deg), 0)
        if axis in stage.limits_by_axis() and given_deg != usual_deg and not agrees:
            message = (
                f"the positioner sets this antenna's {axis}. Write {usual_deg:g} deg for it here, and turn it with the "
                f"scan's 'center'. If it is mounted at an angle, give that as the offset of the positioner's axis"
            )
            return [Problem((*(("bands", plan.index) if own else ()), "antennas", end, "pointing"), message)]
    return []


def _window_problems(campaign: Campaign, plan: BandPlan) -> list[Problem]:
    try:
        window_diagonal_m(campaign, plan)
    except KeyProblem as problem:
        own = plan.band.processing is not None and plan.band.processing.window is not None
        return [Problem((*(("bands", plan.index) if own else ()), "processing", "window"), str(problem))]
    return []


def _spacing_warnings(campaign: Campaign, plan: BandPlan) -> list[Problem]:
    spacing_m, key = plan.scan.spacing_m, scan_key(campaign, plan.index)
    if not plan.sweep.phase_coherent:  # the poses form no array, and only the elements give directions
        offset_m, key = plan.sweep.element_offset_m, ("instruments", rig_name(campaign), "array", "step")
        spacing_m = math.dist(*offset_m[:2]) if len(offset_m) > 1 else None
    wavelength_m = SPEED_OF_LIGHT_M_S / plan.band.center_hz
    if spacing_m is None or spacing_m <= _SPACING_ROUNDING * wavelength_m / 2:
        return []
    message = (
        f"a spacing of {spacing_m * 1e3:.4g} mm is {spacing_m / wavelength_m:.2f} wavelengths in the band "
        f"{plan.band.name}. Beyond half a wavelength ({wavelength_m / 2 * 1e3:.4g} mm), directions can be ambiguous"
    )
    return [Problem(key, message, PlanCode.WIDE_SPACING)]


def _delay_warnings(campaign: Campaign, plan: BandPlan) -> list[Problem]:
    room_m = campaign.simulation.room_m
    travels_m = {f"the direct path at {site.name} takes": site.distance_m or 0.0 for site in campaign.sites}
    travels_m["the room's echoes last about"] = _ROOM_CROSSINGS * math.hypot(*room_m or ())
    what, longest_m = max(travels_m.items(), key=lambda item: item[1])
    longest_s, range_s = longest_m / SPEED_OF_LIGHT_M_S, delay_range_s(plan)
    if longest_s <= range_s:
        return []
    message = (
        f"{what} {longest_s * 1e9:.0f} ns, but the delay range is {range_s * 1e9:.4g} ns, so late paths will pass for "
        f"early ones. Use at least {math.ceil(longest_s * plan.band.span_hz) + 1} points"
    )
    return [Problem(("bands", plan.index, "points"), message, PlanCode.SHORT_DELAY_RANGE)]
