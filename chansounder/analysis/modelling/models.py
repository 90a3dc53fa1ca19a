"""Fit the three channel models to a capture, save them, and compare their channels with the measurement."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from acquisition.common.names import safe_joined_name
from acquisition.formats.model_file import model_text
from chansounder.analysis.array import lives
from chansounder.analysis.channel import correlation
from chansounder.analysis.link.path_loss import require_calibration
from chansounder.analysis.modelling.comparison import Measured, compare, comparison_table, draw_comparison, misfits
from chansounder.analysis.modelling.parameters import parameter_sentence, parameter_table
from chansounder.analysis.rotated import directional
from chansounder.analysis.shared import common
from chansounder.base.version import __version__
from chansounder.results.content import Plot, Section
from chansounder.results.findings import Analysis, CaptureResult, Findings, Skipped
from processing.base.errors import InputError
from processing.base.geometry import SPEED_OF_LIGHT_M_S
from processing.clusters.kmeans import k_means, k_power_means
from processing.models.channel import ChannelModel
from processing.models.graph import PropagationGraph
from processing.models.graph_fit import fit_graph
from processing.models.observation import Observation, observe
from processing.models.saleh_valenzuela_fit import LEAST_CLUSTERS, fit_saleh_valenzuela
from processing.models.twin_cluster_fit import fit_death_rate_per_m, fit_twin_cluster
from processing.paths import Paths
from processing.spatial.line_of_sight import find_line_of_sight
from processing.spatial.tracks import sighting_windows
from processing.statistics.profiles import DelayProfile, delay_profile
from processing.statistics.spreads import channel_within

NAME = "Channel models"
TITLES = {"saleh-valenzuela": "Saleh-Valenzuela", "graph": "Propagation graph", "twin-cluster": "Twin-cluster GBSM"}

_METHODS = {
    "saleh-valenzuela": "The extended Saleh-Valenzuela model was fitted by maximum likelihood above the weakest listed "
    "path, starting from K-means clusters and regrouping the paths by stochastic expectation-maximisation.",
    "graph": "The propagation graph has the single-bounce scatterers of the strongest paths, and the bounce gain that "
    "fits the APDP best in dB; the chance of 0.8 that two scatterers see each other is assumed.",
    "twin-cluster": "The twin-cluster model was fitted to the power-weighted moments of KPowerMeans clusters.",
}
_TAIL = "The statistical models have an exponential tail with the power and the moments of the diffuse power."
_MOST_WINDOWS = 9
_LEAST_PATHS, _MOST_PATHS = 3, 150


def _per_capture(result: CaptureResult) -> Findings:
    common.require_absolute_delays(result.setup)
    common.require_paths(result)
    require_calibration(result.setup)
    windows = _windows(result)
    measured = _measured(result)
    fits: dict[str, Callable[[], ChannelModel]] = {
        "saleh-valenzuela": lambda: fit_saleh_valenzuela(_observed(result, windows, _starting_clusters)),
        "graph": partial(_fit_graph, result, measured.profile),
        "twin-cluster": partial(_fit_twin_cluster, result, windows),
    }
    compared, reasons = [], {}
    for kind, fit in fits.items():
        try:
            compared.append(compare(TITLES[kind], fit(), measured))
        except InputError as error:
            reasons[TITLES[kind]] = str(error)
    left_out = [f"{title} was not fitted. {reason}" for title, reason in reasons.items()]
    if not compared:
        raise Skipped(next(iter(reasons.values())) if len(set(reasons.values())) == 1 else " ".join(left_out))

    stem = f"models/{safe_joined_name(result.name)}"
    files = {f"{stem}_{each.model.model}.json": model_text(each.model, __version__) for each in compared}
    about = (
        f"The models are saved as {', '.join(files)}. `load_model` draws new channels from such a file, and so do the "
        "simulated instruments when a campaign names it under simulation.model. They are fitted to this capture alone, "
        "so the comparison shows how well they describe it, not how well they predict another."
    )
    caption = (
        "The central window against channels drawn from each model, with the antennas' peak gains removed and the "
        "measured noise added. A statistical model's single draw has its clusters at other delays than the measurement."
    )
    count = len(compared) + (measured.correlation is not None)
    draw = partial(draw_comparison, measured, compared)
    plot = Plot("channel_models", caption, draw, wide=count > 1, height_in=2.4 if count < 4 else 4.3)
    table = comparison_table(measured, compared)
    models = {each.title: each.model for each in compared}
    parameters = [parameter_sentence(title, model) for title, model in models.items()]
    return Findings(
        sections=[Section(NAME, [about, *left_out, plot, table, *misfits(table), *parameters])],
        tables=[parameter_table(models)],
        files=files,
        methods=[_METHODS[each.model.model] for each in compared]
        + [_TAIL] * any(getattr(each.model, "diffuse", None) for each in compared),
        value={each.model.model: each.model for each in compared},
    )


def _windows(result: CaptureResult) -> list[int]:
    """The central window, then a few that overlap neither it nor each other."""
    paths = result.windows[result.central].paths
    if len(paths) < _LEAST_PATHS:
        raise Skipped(f"A model needs at least {_LEAST_PATHS} paths, and the central window has {len(paths)}.")
    if not np.isfinite(paths.azimuth_deg).any():
        raise Skipped("The models need the paths' azimuths, which this geometry does not give.")
    layout = result.layout
    apart = ((layout.index - layout.index[result.central]) % layout.size_steps == 0).all(axis=1)
    others = [
        n
        for n in np.flatnonzero(apart).tolist()
        if n != result.central and np.isfinite(result.windows[n].paths.azimuth_deg).sum() >= _LEAST_PATHS
    ]
    return [result.central, *others[:: max(1, -(-len(others) // (_MOST_WINDOWS - 1)))]]


def _observed(
    result: CaptureResult,
    windows: list[int],
    cluster: Callable[..., np.ndarray] | None = None,
    zenith: bool = False,
) -> list[Observation]:
    fixed_dbi, moving_dbi = common.peak_gains_dbi(result)
    settings, observations = result.setup.settings, []
    options = {"seed": settings.seed, "delay_weight": settings.cluster_delay_weight}
    for number in windows:
        paths = channel_within(result.windows[number].paths, settings.stated_range_db)
        if zenith and not np.isfinite(paths.zenith_deg).any():
            raise InputError("It needs the paths' zeniths, which this geometry does not give.")
        angles_deg = [paths.azimuth_deg, *([paths.zenith_deg] if np.isfinite(paths.zenith_deg).any() else [])]
        paths = paths.select(np.flatnonzero(np.isfinite(angles_deg).all(axis=0))[:_MOST_PATHS])
        ray_m = result.ray_m(number)
        direct = None if ray_m is None else find_line_of_sight(paths, ray_m, result.layout, common.bandwidth_hz(result))
        seen = observe(
            paths,
            np.zeros(len(paths), int) if cluster is None else cluster(paths, **options),
            common.center_hz(result),
            far_end_m=ray_m,
            direct=direct,
            antenna_gain_db=fixed_dbi + (moving_dbi if result.setup.pattern is None else 0.0),
        )
        observations.append(seen)
    return observations


def _measured(result: CaptureResult) -> Measured:
    setup, window = result.setup, result.windows[result.central]
    fixed_dbi, moving_dbi = common.peak_gains_dbi(result)
    if setup.turning:
        if directional.NAME not in result.findings:
            raise Skipped("The turning antenna gives no omnidirectional profile to compare the models with.")
        profile, gain_dbi = result.findings[directional.NAME].value, fixed_dbi
    else:
        sweeps = setup.read(window.rows)
        profile = delay_profile(sweeps.ctf, sweeps.frequency_hz, window=setup.settings.taper, oversample=2)
        gain_dbi = fixed_dbi + moving_dbi
    curves = result.findings[correlation.NAME].value if correlation.NAME in result.findings else []
    position_m = setup.capture.position_m[window.rows]
    return Measured(
        profile=replace(profile, power=profile.power * 10 ** (-gain_dbi / 10)),
        paths=window.paths,
        frequency_hz=setup.capture.frequency_hz,
        offset_m=position_m - position_m.mean(axis=0),
        correlation=max(reversed(curves), key=lambda curve: curve.separation_m[-1].round(6), default=None),
        front=setup.front,
        settings=setup.settings,
    )


def _starting_clusters(paths: Paths, **options: Any) -> np.ndarray:
    """K-means, as in Wu's paper, unless its index settles on too few clusters for a fit."""
    labels = k_means(paths, **options)
    return labels if labels.max() + 1 >= LEAST_CLUSTERS else k_power_means(paths, **options)


def _fit_graph(result: CaptureResult, profile: DelayProfile) -> PropagationGraph:
    setup = result.setup
    (seen,) = _observed(result, [result.central], zenith=True)
    room_m, side_m = None, setup.capture.info.room_m
    if side_m is not None and result.room_offset_m is not None:
        room_m = np.array([np.zeros(3), side_m]) - result.room_offset_m - result.layout.center_m[result.central]
    plain = replace(profile, delay_s=profile.delay_s[::2], power=profile.power[::2])
    return fit_graph(
        seen, plain, setup.capture.frequency_hz, window=setup.settings.taper, normal=setup.front, room_m=room_m
    )


def _fit_twin_cluster(result: CaptureResult, windows: list[int]) -> ChannelModel:
    observations = _observed(result, windows, k_power_means, zenith=True)
    if lives.NAME not in result.findings:
        return fit_twin_cluster(observations)
    paths = common.window_paths(result)
    track = np.asarray(result.findings[lives.NAME].path_columns["track"])
    window, power = sighting_windows(paths), np.abs(common.joined(paths, "gain")) ** 2
    if observations[0].direct is not None:  # the line of sight is no cluster
        late_s = np.abs(paths[result.central].delay_s - math.hypot(*observations[0].far_end_m) / SPEED_OF_LIGHT_M_S)
        power = power * (track != track[window == result.central][late_s.argmin()])
    return fit_twin_cluster(observations, fit_death_rate_per_m(track, window, power, result.layout))


MODELS = Analysis(NAME, per_capture=_per_capture)
