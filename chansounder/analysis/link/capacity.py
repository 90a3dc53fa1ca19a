"""What a link over the measured channel could carry."""

import math

import numpy as np

from chansounder.analysis.link.path_loss import noise_power, require_calibration
from chansounder.analysis.shared.common import bandwidth_hz, median
from chansounder.results.content import Section
from chansounder.results.findings import Analysis, CaptureResult, Findings, Setup, Skipped
from processing.paths import Paths
from processing.sounding.sweeps import Sounding
from processing.statistics.capacity import capacity_bps_per_hz, rate_bps, transmit_snr_db

NAME = "Capacity"

# Windows differ in size from band to band. Huang et al. compare bands on 10 x 10 positions.
COMPARED_POSITIONS = 100


def _power_dbm(setup: Setup) -> float:
    power_dbm = setup.settings.transmit_power_dbm
    if power_dbm is None:
        power_dbm = setup.capture.info.settings.get("power")
    if power_dbm is None:
        raise Skipped("The capture does not say what power was sent. Give `transmit_power` under `processing`.")
    return float(power_dbm)


def _snr_db(setup: Setup) -> float:
    require_calibration(setup)
    if setup.turning:
        raise Skipped("The antenna turns, so its sweeps do not form one array.")
    span_hz = float(np.ptp(setup.capture.frequency_hz))
    if not span_hz > 0:
        raise Skipped("One frequency gives no bandwidth.")
    return transmit_snr_db(_power_dbm(setup), span_hz, setup.settings.noise_figure_db)


def _per_window(setup: Setup, sweeps: Sounding, paths: Paths) -> float:
    return capacity_bps_per_hz(sweeps.ctf, _snr_db(setup), noise_power(setup, paths))


def _per_capture(result: CaptureResult) -> Findings:
    setup, snr_db = result.setup, _snr_db(result.setup)
    noise = median([noise_power(setup, window.paths) for window in result.windows])
    if math.isnan(noise):
        raise Skipped("No signal stands out from the noise.")
    position_m = setup.capture.position_m[result.rows]
    nearest = np.argsort(np.linalg.norm(position_m - position_m.mean(axis=0), axis=1), kind="stable")
    ctf = setup.read(result.rows[np.sort(nearest[:COMPARED_POSITIONS])]).ctf
    capacity = capacity_bps_per_hz(ctf, snr_db, noise)
    mean_power = max(float(np.mean(np.abs(ctf) ** 2, dtype=float)) - noise, 0.0)
    rate_gbps = rate_bps(mean_power, snr_db, bandwidth_hz(result)) / 1e9
    link = f"{_power_dbm(setup):g} dBm and a noise figure of {setup.settings.noise_figure_db:g} dB"
    array = f"the {len(ctf)} positions nearest the middle, combined, reach" if len(ctf) > 1 else "the link reaches"
    text = (
        f"With {link}, {array} {capacity:.1f} bit/s/Hz. One antenna could carry {rate_gbps:.2f} Gbit/s in the "
        f"{bandwidth_hz(result) / 1e9:.3g} GHz measured."
    )
    return Findings(
        sections=[Section(NAME, [text])],
        window_columns={"capacity_bps_per_hz": np.array([window.values[NAME] for window in result.windows])},
        summary={"capacity_bps_per_hz": capacity, "capacity_positions": len(ctf), "rate_gbps": rate_gbps},
        methods=[f"Capacity assumes even power over the band, {link}."],
    )


CAPACITY = Analysis(NAME, per_window=_per_window, per_capture=_per_capture)
