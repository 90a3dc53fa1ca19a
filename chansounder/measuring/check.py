"""Read a campaign's plan, and put it in words."""

from collections.abc import Iterable
from pathlib import Path

from acquisition.keys.quantities import format_duration, format_frequency
from acquisition.plan import CampaignPlan, plan_campaign
from acquisition.plan.job import BandPlan
from acquisition.plan.loader import load_campaign
from acquisition.plan.review import array_diagonal_m, delay_range_s, window_diagonal_m
from chansounder.base.printing import warn
from drivers.core.registry import load_plugin_files
from processing.base.geometry import SPEED_OF_LIGHT_M_S, rayleigh_distance_m

_MOST_SITES_NAMED = 12


def read_plan(campaign_file: str | Path, plugins: Iterable[str | Path]) -> CampaignPlan:
    """Raises InputError if the campaign cannot be measured, and prints its warnings."""
    load_plugin_files(plugins)
    plan = plan_campaign(load_campaign(campaign_file))
    if plan.campaign.simulation.faults:
        from chansounder.simulation.bench import assign_faults

        assign_faults(plan.campaign)
    for warning in plan.warnings:
        warn(warning)
    return plan


def describe_plan(plan: CampaignPlan) -> str:
    campaign, jobs = plan.campaign, plan.jobs
    names = [site.name for site in campaign.sites]
    sites = ", ".join(names if len(names) <= _MOST_SITES_NAMED else [*names[:3], "...", names[-1]])
    sections = {f"Campaign {campaign.name}": [*campaign.instruments.addresses().items(), ("Sites", sites)]}
    sections |= {f"Band {band.band.name}": _band_rows(plan, band) for band in plan.bands}
    sections["In all"] = [
        ("Captures", f"{len(jobs)}"),
        ("Positions", f"{sum(job.pose_count for job in jobs)}"),
        ("Duration", f"{format_duration(duration_s(plan))}, without homing and changes of cables"),
        ("Disk space", _format_size(sum(job.size_bytes for job in jobs))),
    ]
    width = max(len(name) for rows in sections.values() for name, _ in rows)
    return "\n\n".join(
        "\n".join([title, *(f"  {name:{width}}  {value}" for name, value in rows)]) for title, rows in sections.items()
    )


def duration_s(plan: CampaignPlan) -> float:
    """Every site takes about as long as the first."""
    return len(plan.campaign.sites) * sum(job.duration_s for job in plan.jobs[: len(plan.bands)])


def _band_rows(plan: CampaignPlan, band: BandPlan) -> list[tuple[str, str]]:
    job, frequency_hz = plan.jobs[band.index], band.sweep.frequency_hz
    resolution_s, range_s = 1 / (frequency_hz[-1] - frequency_hz[0]), delay_range_s(band)
    edges = f"{format_frequency(frequency_hz[0])} to {format_frequency(frequency_hz[-1])}"
    apertures_m = {"the whole array": array_diagonal_m(band), "a window": window_diagonal_m(plan.campaign, band)}
    rayleigh = [
        f"{_two_digits(rayleigh_distance_m(diagonal_m, band.band.center_hz))} m for {name}"
        for name, diagonal_m in apertures_m.items()
        if diagonal_m
    ]
    visits = job.visits(job.pose_count)
    return [
        ("Frequencies", f"{edges}, {len(frequency_hz)} points"),
        *band.sweep.describe(),
        ("Positions", f"{job.pose_count}: {band.scan.description}"),
        *([("Reference visits", f"{visits}")] if visits else []),
        ("Sweep time", format_duration(band.sweep.sweep_time_s)),
        ("Each site", f"{format_duration(job.duration_s)}, {_format_size(job.size_bytes)}"),
        ("Delay resolution", f"{resolution_s * 1e9:.3g} ns ({resolution_s * SPEED_OF_LIGHT_M_S * 100:.3g} cm)"),
        ("Delay range", f"{range_s * 1e9:.4g} ns ({range_s * SPEED_OF_LIGHT_M_S:.3g} m)"),
        *([("Rayleigh distance", ", ".join(rayleigh))] if rayleigh else []),
    ]


def _two_digits(value: float) -> str:
    return f"{value:.1f}" if value >= 1 else f"{value:.2g}"


def _format_size(size_bytes: int) -> str:
    return f"{size_bytes / 1e9:.2f} GB" if size_bytes >= 1e9 else f"{size_bytes / 1e6:.1f} MB"
