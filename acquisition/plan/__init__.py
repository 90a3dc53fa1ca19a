"""A campaign worked out as data, so that it can be checked, timed and printed before anything moves."""

from dataclasses import dataclass

from acquisition.campaign.schema import Campaign
from acquisition.keys.section import KeyProblem, Problem
from acquisition.plan.job import BandPlan, Job
from acquisition.plan.review import band_problems, center_warnings, scan_key
from acquisition.positioner import build as positioner
from acquisition.rigs.registry import plan_sweep
from processing.base.errors import InputError
from processing.base.notices import Notice


@dataclass(frozen=True, eq=False)
class CampaignPlan:
    campaign: Campaign
    bands: list[BandPlan]
    jobs: list[Job]  # in the order in which they are measured
    warnings: list[Notice]


def plan_campaign(campaign: Campaign) -> CampaignPlan:
    """Raises InputError, with the lines at fault, if the campaign cannot be measured."""
    stage = campaign.instruments.positioner
    problems = campaign.simulation.problems(campaign.sites) + (positioner.problems(stage) if stage else [])
    bands = []
    for index in range(len(campaign.bands)):
        planned = _plan_band(campaign, index)
        if isinstance(planned, BandPlan):
            bands.append(planned)
            problems += band_problems(campaign, planned)
        else:
            problems += planned
    problems += center_warnings(campaign, bands)
    if errors := [problem for problem in problems if not problem.only_warning]:
        raise campaign.source.refusal(errors)
    jobs = [Job(campaign, index, band) for index in range(len(campaign.sites)) for band in bands]
    warnings = (problem.code.notice(campaign.source.describe(problem)) for problem in problems if problem.code)
    return CampaignPlan(campaign, bands, jobs, list(dict.fromkeys(warnings)))


def _plan_band(campaign: Campaign, index: int) -> BandPlan | list[Problem]:
    band = campaign.bands[index]
    sweep = plan_sweep(campaign, band)
    problems = sweep.problems()
    try:
        scan = campaign.plan_scan(band)
    except KeyProblem as problem:
        return [*problems, Problem((*scan_key(campaign, index), *problem.key), str(problem))]
    if not all(problem.only_warning for problem in problems):
        return problems
    try:
        known_response = campaign.calibration.known_response(sweep.frequency_hz)
    except InputError as error:
        return [Problem(("calibration", "attenuator"), str(error))]
    return BandPlan(index, band, scan, sweep, known_response)
