"""Build the twins' world from a campaign, and tell the paths that are really in it."""

import csv
from dataclasses import replace
from pathlib import Path

import numpy as np

from acquisition.campaign.bands import BandSection, Site
from acquisition.campaign.schema import Campaign
from acquisition.campaign.simulation import ScattererSection, SimulationSection
from acquisition.capture.antenna import Antenna
from acquisition.common.durable import drafted
from acquisition.common.names import capture_name
from acquisition.scans.scan import Scan
from processing.base.geometry import SPEED_OF_LIGHT_M_S, angles_deg, antenna_axes, unit_vector
from processing.paths import Paths
from sim_instruments.core.clock import SimClock
from sim_instruments.world.antenna_flaws import Ripple, Travel
from sim_instruments.world.cables import CableDrift, Cables
from sim_instruments.world.diffuse import diffuse_field
from sim_instruments.world.link import World, random_stream
from sim_instruments.world.people import Person
from sim_instruments.world.pose_errors import PoseErrors
from sim_instruments.world.scene import PlacedAntenna, Scene
from sim_instruments.world.sources import (
    Sources,
    echo_position_m,
    image_sources,
    joined,
    model_sources,
    remember_last,
    scatterer_sources,
)

# Where the ends stand when a site does not say: shares of the room's sides, or without a room, metres apart.
_STAND_IN_SHARES = np.array([[0.7, 0.3, 0.6], [0.25, 0.45, 0.5]])
_STAND_IN_APART_M = np.array([3.0, 1.0, 0.5])
_POINTS_TRIED = 401
_ANTENNA_ROUND_TRIP_S = (0.5e-9, 0.75e-9)  # between the feed and the aperture of a horn about 10 cm long


def build_world(campaign: Campaign, clock: SimClock) -> World:
    simulation = campaign.simulation
    if problems := simulation.problems(campaign.sites):
        raise campaign.source.refusal(problems)
    scans = [campaign.plan_scan(band) for band in campaign.bands]
    scenes = [
        [_scene(campaign, site, band, scan) for band, scan in zip(campaign.bands, scans, strict=True)]
        for site in campaign.sites
    ]
    return World(
        clock,
        scenes,
        campaign.calibration.known_response,
        Cables(**simulation.cables.model_dump()),
        noise_figure_db=_noise_figure_db(campaign),
        drift=CableDrift(**simulation.drift.model_dump()),
        people=[Person(**person.model_dump()) for person in simulation.people],
        operator=simulation.operator,
        seed=simulation.seed,
    )


def _noise_figure_db(campaign: Campaign) -> float:
    """An analyser's noise would bury the signal in a receiver that is megahertz wide."""
    given = "noise_figure_db" in campaign.simulation.model_fields_set
    return campaign.simulation.noise_figure_db if given or campaign.instruments.subband is None else 10.0


def true_paths(campaign: Campaign, site: Site, band: BandSection, *, with_diffuse: bool = False) -> Paths:
    """The specular paths at the scan's centroid, and if asked the diffuse rays too.

    Gains include the antennas' patterns, but not that of one that the scan turns, and none of the bench's flaws.
    """
    scan = campaign.plan_scan(band)
    scene = _scene(campaign, site, band, scan)
    centroid_m = scan.poses[:, :3].mean(axis=0)
    place_m = scene.moving.position_m + centroid_m - scan.center_m
    turns = np.ptp(scan.poses[:, 3:], axis=0).any()
    axes = None if turns else _held_axes(campaign, scene, scan)[None]
    rays = [scene.rays(place_m[None], axes)]
    if with_diffuse and scene.diffuse is not None:
        rays.append(scene.diffuse_rays(place_m[None], axes))
    delay_s, amplitude_hz, direction, distance_m = (np.hstack(values)[0] for values in zip(*rays, strict=True))
    gain = amplitude_hz / band.center_hz * np.exp(-2j * np.pi * band.center_hz * delay_s)
    paths = Paths(delay_s, *angles_deg(direction), gain, distance_m, centroid_m=centroid_m, center_hz=band.center_hz)
    return paths.select(np.argsort(-np.abs(gain), kind="stable")[: np.count_nonzero(gain)])


def write_true_paths(campaign: Campaign, site: Site, band: BandSection, path: Path) -> None:
    paths = true_paths(campaign, site, band)
    columns = {
        "delay_ns": paths.delay_s * 1e9,
        "azimuth_deg": paths.azimuth_deg,
        "zenith_deg": paths.zenith_deg,
        "power_db": paths.power_db,
        "phase_deg": paths.phase_deg,
        "distance_m": paths.distance_m,
    }
    name = capture_name(site.name, band.name)
    with drafted(Path(path), replace=True) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["capture", "window", *columns])
        writer.writerows([name, 0, *(f"{value:.6f}" for value in row)] for row in zip(*columns.values(), strict=True))


def _held_axes(campaign: Campaign, scene: Scene, scan: Scan) -> np.ndarray:
    """The frame of an antenna that keeps one pointing: the stage's on the axes that it has, else the antenna's own."""
    positioner = campaign.instruments.positioner
    driven = [axis in (positioner.limits_by_axis() if positioner else {}) for axis in ("azimuth", "zenith")]
    return antenna_axes(*np.where(driven, scan.poses[0, 3:], scene.moving.pointing_deg))


def _scene(campaign: Campaign, site: Site, band: BandSection, scan: Scan) -> Scene:
    number = campaign.sites.index(site)
    site = _placed_site(site, campaign.simulation)
    ends_m = (site.rx_m, site.tx_m) if campaign.scan_of(band).moves == "rx" else (site.tx_m, site.rx_m)
    moving, fixed = map(_placed_antenna, campaign.antennas_of(band, site), ends_m)
    fixed_m, center_m = fixed.radiates_from_m, moving.position_m
    if (model := campaign.simulation.channel_model) is None:
        sources = _room_sources(campaign.simulation, fixed_m, center_m)
    else:
        # All bands of a site share the draw, as they would share a room.
        rng = np.random.default_rng([campaign.simulation.seed, number])
        channel = model.draw(rng, fixed_m - center_m, _region_m(campaign, band, scan))
        sources = model_sources(channel, fixed_m, center_m)
        if sources.spectrum is not None:  # an unstable graph is refused now, not in the middle of a sweep
            sources.spectrum(np.linspace(band.start_hz, band.stop_hz, band.points or _POINTS_TRIED))
    ideal = Scene(sources, moving, fixed, scan.center_m, band.center_hz)
    return _with_flaws(ideal, campaign.simulation, number, band, scan)


def _with_flaws(scene: Scene, simulation: SimulationSection, site_number: int, band: BandSection, scan: Scan) -> Scene:
    """All sites share the antennas, and a site's bands share its diffuse rays."""
    seed, diffuse = simulation.seed, simulation.diffuse
    if diffuse is not None and diffuse.share:
        rng = random_stream(seed, f"diffuse rays of site {site_number}")
        center_m, pattern = scene.moving.position_m, scene.fixed.pattern
        field = diffuse_field(scene.sources, center_m, pattern, diffuse.share, diffuse.decay_s, rng)
        scene = replace(scene, diffuse=field)
    if simulation.antenna_ripple_db:
        round_trip_s = random_stream(seed, "antenna ripple").uniform(*_ANTENNA_ROUND_TRIP_S)
        scene = replace(scene, ripple=remember_last(Ripple(simulation.antenna_ripple_db, round_trip_s).response))
    if simulation.stage_error_m or simulation.cable_flex_deg:
        rng = random_stream(seed, f"pose errors of site {site_number} in {band.name}")
        flex_s = simulation.cable_flex_deg / 360 / band.center_hz
        scene = replace(scene, pose_errors=PoseErrors(simulation.stage_error_m, flex_s, np.ptp(scan.poses, 0), rng))
    travel = Travel(simulation.phase_center_travel_m, band.center_hz, band.span_hz)
    return replace(scene, travel=travel)


def _region_m(campaign: Campaign, band: BandSection, scan: Scan) -> np.ndarray:
    """Lowest and highest corner (2, 3) of where an antenna gets to, from the scan's centre."""
    offset_m, margin_m = scan.poses[:, :3] - scan.center_m, np.zeros(3)
    if (sounder := campaign.instruments.subband) is not None:
        margin_m[:2] = sounder.array.step.metres(band.center_hz) * (sounder.array.elements - 1) / 2
    return np.array([offset_m.min(axis=0) - margin_m, offset_m.max(axis=0) + margin_m])


def _placed_site(site: Site, simulation: SimulationSection) -> Site:
    """The site with both ends placed, so that a campaign written for hardware alone can be rehearsed."""
    if simulation.room_m is not None:
        tx_m, rx_m = _STAND_IN_SHARES * simulation.room_m
    else:
        rx_m = np.array(site.rx_m or np.subtract(site.tx_m or _STAND_IN_APART_M, _STAND_IN_APART_M))
        tx_m = rx_m + _STAND_IN_APART_M
    return site.model_copy(update={"tx_m": site.tx_m or tuple(tx_m), "rx_m": site.rx_m or tuple(rx_m)})


def _placed_antenna(antenna: Antenna, position_m: tuple[float, float, float] | None) -> PlacedAntenna:
    return PlacedAntenna(np.array(position_m), antenna.pattern(), antenna.pointing_deg, antenna.phase_center_m or 0.0)


def _room_sources(simulation: SimulationSection, fixed_m: np.ndarray, center_m: np.ndarray) -> Sources:
    room_m = None if simulation.room_m is None else np.array(simulation.room_m)
    images = image_sources(fixed_m, room_m, simulation.reflections, simulation.wall_loss_db, simulation.direct_loss_db)
    if not simulation.scatterers:
        return images
    position_m = np.array([_scatterer_position_m(each, fixed_m, center_m) for each in simulation.scatterers])
    power_db = np.array([each.power_db for each in simulation.scatterers])
    visible_m = np.array([_visible_offsets_m(each) for each in simulation.scatterers]) + center_m
    return joined(images, scatterer_sources(position_m, power_db, visible_m, fixed_m, center_m))


def _scatterer_position_m(scatterer: ScattererSection, fixed_m: np.ndarray, center_m: np.ndarray) -> np.ndarray:
    if scatterer.azimuth_deg is None or scatterer.delay_s is None:
        return np.array(scatterer.position_m)
    direction = unit_vector(scatterer.azimuth_deg, scatterer.zenith_deg)
    return echo_position_m(direction, scatterer.delay_s * SPEED_OF_LIGHT_M_S, fixed_m, center_m)


def _visible_offsets_m(scatterer: ScattererSection) -> np.ndarray:
    """(2, 3), a nanometre wider than given, so that rounding never decides about a position on the edge."""
    visible = scatterer.visible
    bounds_m = np.array([bounds or (-np.inf, np.inf) for bounds in (visible.x_m, visible.y_m, visible.z_m)])
    return (bounds_m + np.array([-1e-9, 1e-9])).T
