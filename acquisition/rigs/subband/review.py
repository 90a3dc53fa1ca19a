"""What is wrong or doubtful about a band on the sub-band sounder, found without touching an instrument."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from acquisition.common.limits import MAX_POINTS
from acquisition.common.notices import PlanCode
from acquisition.keys.quantities import format_frequency
from acquisition.keys.section import Key, Problem
from drivers.iq_receiver.plugin import plugin_problem
from drivers.sources.synthesizer_models import MODELS
from processing.base.errors import InputError

if TYPE_CHECKING:
    from acquisition.rigs.subband.plan import SubbandPlan

_RIG = ("instruments", "subband")


def review(plan: "SubbandPlan") -> list[Problem]:
    band_key = ("bands", next(index for index, band in enumerate(plan.campaign.bands) if band is plan.band))
    return [*_band(plan, band_key), *_sources(plan, band_key), *_receiver(plan), *_array(plan, band_key)]


def format_range(frequency_hz: np.ndarray) -> str:
    return " to ".join(dict.fromkeys(map(format_frequency, frequency_hz[[0, -1]])))


def _band(plan: "SubbandPlan", key: Key) -> Iterator[Problem]:
    band, frame, cap_dbm = plan.band, plan.frame, plan.campaign.max_power_dbm
    if plan.count < 2:
        least = format_frequency((2 * frame.tones - plan.section.overlap - 1) * frame.spacing_hz)
        yield Problem(key, f"this band is too narrow: two sub-bands take {least}")
    elif plan.tones_that_fit > MAX_POINTS:
        yield Problem(key, f"this band holds {plan.tones_that_fit:,} tones, and the limit is {MAX_POINTS:,}")
    elif band.points not in (None, len(plan.frequency_hz)):
        message = f"the span and the waveform make {len(plan.frequency_hz)} points. Leave this key out"
        yield Problem((*key, "points"), message)
    if "if_bandwidth_hz" in band.model_fields_set:
        message = "a sub-band sounder has none. To lower the noise, use 'averages' or longer tones"
        yield Problem((*key, "if_bandwidth"), message)
    if cap_dbm is not None and band.power_dbm > cap_dbm:
        yield Problem((*key, "power"), f"{band.power_dbm:g} dBm is above max_power, which is {cap_dbm:g} dBm")


def _sources(plan: "SubbandPlan", band_key: Key) -> Iterator[Problem]:
    if not plan.sources:
        message = "there are no synthesizers, so this campaign can import recordings but not measure"
        yield Problem(_RIG, message, PlanCode.IMPORT_ONLY)
    for name, source in plan.sources.items():
        model = MODELS[source.model]
        if source.frequency_hz[0] < model.lowest_hz or source.frequency_hz[-1] > model.highest_hz:
            remedy = "its frequency or model" if name == "tx_if" else "its multiplier or sideband, or the band"
            yield Problem(
                (*_RIG, name),
                f"the band {plan.band.name} needs {format_range(source.frequency_hz)} from this synthesizer, but the "
                f"{source.model} covers {format_range(np.array([model.lowest_hz, model.highest_hz]))}. Change {remedy}",
            )
        if source.power_dbm > model.levelled_dbm:
            key = (*band_key, "power") if name == "tx_if" else (*_RIG, name, "power")
            message = f"the {source.model} may not level more than {model.levelled_dbm:g} dBm. If not, the run stops"
            yield Problem(key, message, PlanCode.POWER_MAY_NOT_LEVEL)


def _receiver(plan: "SubbandPlan") -> Iterator[Problem]:
    receiver = plan.section.receiver
    # Only a warning, since a simulated run puts the twin in the plug-in's place.
    if plan.sources and not receiver.is_twin and (problem := plugin_problem(receiver.model)):
        yield Problem((*_RIG, "receiver", "model"), problem, PlanCode.RECEIVER_MISSING)
    if plan.section.array.elements == 1 and (plan.section.concatenation.timing_offsets or not receiver.triggered):
        message = "with one antenna, timing offsets can be told from the channel only if one path dominates it"
        yield Problem((*_RIG, "array", "elements"), message, PlanCode.ONE_ANTENNA_TIMING)


def _array(plan: "SubbandPlan", band_key: Key) -> Iterator[Problem]:
    campaign, array = plan.campaign, plan.section.array
    if array.elements > 1 and campaign.scan_of(plan.band).moves == "tx":
        scan = (*band_key, "scan") if plan.band.scan else ("scan",)
        yield Problem((*scan, "moves"), "the positioner must carry the receiving array. Make each transmitter a site")
    if array.elements > 1 and array.step.in_wavelengths and plan.band.center_hz != campaign.bands[0].center_hz:
        message = "in wavelengths, this would be another array in each band. Give it in mm"
        yield Problem((*_RIG, "array", "step"), message)
    key = (*_RIG, "array", "calibration")
    try:
        if plan.array_calibration is not None and any(capture.info.simulated for capture in plan.known_angles):
            yield Problem(
                key, "these captures are simulated, so their matrix would spoil real sweeps", PlanCode.SIMULATED_MATRIX
            )
    except InputError as error:
        yield Problem(key, str(error))
