"""What a capture records of the plan and the bench, and how two such records differ."""

from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any

from acquisition.capture.info import CaptureInfo, Session
from acquisition.common.notices import RunCode
from acquisition.plan.job import Job
from acquisition.rigs.registry import rig_name
from acquisition.scheduler.station import Station

# Recorded, but without effect on a sweep's values, so that a bench with a broken trigger cable can carry on.
_FREE_TO_CHANGE = {"stepping"}


def describe_job(job: Job, simulated: bool, sessions: list[Session]) -> CaptureInfo:
    campaign, plan = job.campaign, job.plan
    section = campaign.scan_of(plan.band)
    x_m, y_m, z_m = plan.scan.center_m.tolist()
    info = CaptureInfo(
        site=job.site.name,
        band=plan.band.name,
        campaign=campaign.name,
        rig=rig_name(campaign),
        simulated=simulated,
        calibrated=True,
        phase_coherent=plan.sweep.phase_coherent,
        moves=section.moves,
        tx_m=job.site.tx_m,
        rx_m=job.site.rx_m,
        room_m=campaign.simulation.room_m,
        scan_center_m=(x_m, y_m, z_m),
        scan={"kind": section.kind, "axes": list(plan.scan.axes), "description": plan.scan.description},
        moving_antenna=job.antennas[0],
        fixed_antenna=job.antennas[1],
        processing=campaign.processing_of(plan.band).given(),
        settings=dict(plan.sweep.settings),
        setup=_setup(job),
        campaign_text=campaign.source.text,
        sessions=sessions,
    )
    return CaptureInfo.model_validate_json(info.model_dump_json())  # as it will read back: tuples become lists


def new_session(station: Station, settings: dict[str, Any], version: str) -> Session:
    remarks = [text for each in settings.values() if isinstance(each, dict) for text in each.get("notes", ())]
    notes = [RunCode.INSTRUMENT_REMARK.notice(text) for text in remarks]  # drivers know nothing of codes
    started = datetime.now(UTC).isoformat(timespec="seconds")
    return Session(started=started, version=version, instruments=station.identities, settings=settings, notes=notes)


def read_back_differences(before: Session, now: Session, prefix: str = "") -> list[str]:
    return differences(_binding(before.settings), _binding(now.settings), prefix)


def _binding(settings: Mapping[str, Any]) -> dict[str, Any]:
    kept = {key: value for key, value in settings.items() if key not in _FREE_TO_CHANGE}
    return {key: _binding(value) if isinstance(value, dict) else value for key, value in kept.items()}


def differences(before: Mapping[str, Any], now: Mapping[str, Any], prefix: str = "") -> list[str]:
    """A phrase for each key whose value changed."""
    found = []
    for key in dict.fromkeys([*before, *now]):
        old, new = before.get(key), now.get(key)
        if isinstance(old, dict) and isinstance(new, dict):
            found += differences(old, new, f"{prefix}{key}.")
        elif old != new:
            found.append(f"{prefix}{key} was {_show(old)} and is now {_show(new)}")
    return found


def _show(value: Any) -> str:
    text = "not set" if value is None else f"{value:.12g}" if isinstance(value, float) else str(value)
    return text if len(text) <= 80 else f"{text[:77]}..."


def _setup(job: Job) -> dict[str, Any]:
    campaign, stage = job.campaign, job.campaign.instruments.positioner
    section = campaign.scan_of(job.plan.band)
    moving, fixed = (antenna.model_dump(mode="json") for antenna in job.antennas)
    setup: dict[str, Any] = {
        "site": {"tx": job.site.tx_m, "rx": job.site.rx_m},
        "scan": section.model_dump(mode="json", by_alias=True, exclude={"file"}),
        "antennas": {"rx": moving, "tx": fixed} if section.moves == "rx" else {"rx": fixed, "tx": moving},
        "calibration": {
            "attenuator": attenuator if isinstance(attenuator := campaign.calibration.attenuator, float) else "a file",
            "adapter_delay": campaign.calibration.adapter_delay_s,
        },
        "health": {"reference": job.reference},
    }
    if stage is not None:
        axes = {
            drive.axis: {key: getattr(drive, key) for key in ("motor", "scale", "offset", "approach")}
            for drives in stage.drives_by_name().values()
            for drive in drives
        }
        setup["positioner"] = {"settle": stage.settle_s, "axes": axes}
    return setup
