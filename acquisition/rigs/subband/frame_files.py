"""What a software-defined radio needs to take a campaign's sweeps by itself: the frame to play, and where to tune."""

import csv
import hashlib
import json
from pathlib import Path

from acquisition.common.durable import drafted
from acquisition.common.names import safe_name
from acquisition.rigs.subband.plan import SubbandPlan
from processing.base.errors import InputError


def write_frame_files(plans: list[SubbandPlan], folder: Path) -> list[Path]:
    """The frame as a SigMF recording, and a table for each band."""
    data, meta = folder / "frame.sigmf-data", folder / "frame.sigmf-meta"
    tables = [folder / f"{safe_name(plan.band.name)}.csv" for plan in plans]
    if present := next((path for path in (data, meta, *tables) if path.exists()), None):
        raise InputError(f"{present} exists already, and is never overwritten. Choose another folder.")
    setup = plans[0].receiver_setup
    samples = setup.frame.astype("<c8").tobytes()
    header = {
        "core:version": "1.2.0",
        "core:datatype": "cf32_le",
        "core:sample_rate": setup.sample_rate_hz,
        "core:sha512": hashlib.sha512(samples).hexdigest(),
        "core:description": "Sounding frame: a midamble, then slots of stepped tones",
    }
    text = json.dumps({"global": header, "captures": [{"core:sample_start": 0}], "annotations": []}, indent=2)
    for path, content in ((data, samples), (meta, text.encode())):
        with drafted(path) as draft:
            draft.write_bytes(content)
    for path, plan in zip(tables, plans, strict=True):
        columns = {"center_hz": plan.center_hz} | {
            f"{name}_hz": each.frequency_hz for name, each in plan.sources.items()
        }
        with drafted(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
            writer = csv.writer(file)
            writer.writerow(["sub_band", *columns])
            writer.writerows(
                [number, *(f"{value:.15g}" for value in row)]
                for number, row in enumerate(zip(*columns.values(), strict=True), 1)
            )
    return [meta, data, *tables]
