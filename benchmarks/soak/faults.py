"""Faults that a run must get over, and faults and signals that must stop it safely."""

import signal
import time
from collections import Counter
from itertools import count

from acquisition.plan.loader import parse_campaign
from benchmarks.soak.benches import capture_of, printed, start_run
from chansounder.simulation.bench import fault_kinds
from tests.support.benches import served

PASSING = (
    *("timeout", "late_reply", "dropped_link", "short_block", "garbled_block", "junk_values"),
    *("preset", "reboot", "stuck_sweep", "unlevelled", "unlocked", "off_by_one", "extra_trigger", "lost_trigger"),
    *("reset", "idle_reset", "unplugged"),
)
STOPPING = (
    *("alarm", "limit_switch", "stall"),
    *("loose_cable", "loose_return_cable", "wrong_polarity", "loose_10mhz", "loose_coupler"),
    *("unlevelled", "unlocked"),  # once they outlast the retries
)
SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT") if hasattr(signal, name)]

_CHANCE_AT_EACH_POSE = 0.3


def _faults_of(bench, kinds):
    known = fault_kinds(parse_campaign(bench.text))
    return [{"instrument": name, "kind": kind} for name in known for kind in known[name] if kind in kinds]


def inject_passing_faults(bench, folder, wanted, seed):
    faults = _faults_of(bench, PASSING)
    faults = [fault | {"probability": _CHANCE_AT_EACH_POSE / len(faults)} for fault in faults]
    struck, errors = Counter(), []
    for number in count():
        if struck.total() >= wanted:
            break
        changes = {"simulation.seed": seed + number, "simulation.faults": faults}
        with served(bench.write(folder / str(number), changes)) as twins:
            assert start_run(twins.path).wait() == 0, printed(twins.path)
            assert twins.is_safe()
        struck.update(kind for schedule in twins.bench.faults.values() for kind in schedule.struck)
        errors.append(bench.error_over_noise(capture_of(twins.path)))
    return (
        f"{struck.total()} faults of {len(struck)} kinds in {len(errors)} scans: all finished, "
        f"worst sweep at {max(errors, default=0):.2f} x the noise"
    )


def stop_by_faults(bench, folder, kinds=STOPPING):
    """Each stops a run with the command to resume. Returns their names."""
    names = []
    for fault in _faults_of(bench, kinds):
        names.append(f"{fault['instrument']} {fault['kind']}")
        changes = {"simulation.faults": [fault | {"at": list(range(9, 20))}], "health.retries": 2}
        with served(bench.write(folder / names[-1], changes)) as twins:
            assert start_run(twins.path).wait() == 1 and "--resume" in printed(twins.path), printed(twins.path)
            assert twins.is_safe(), names[-1]
        assert 0 < capture_of(twins.path).stored_poses < 9
    return names


def stop_by_signals(bench, folder, signals=SIGNALS):
    """The stage is so slow that it would go on for seconds if nobody stopped it. Returns the signals' names."""
    slow = {"instruments.positioner.axes.x.speed": "5 mm/s", "scan": {"kind": "line", "count": 9, "step": "60 mm"}}
    for number in signals:
        with served(bench.write(folder / number.name, slow), time_scale=0.02) as twins:
            inherited = signal.signal(number, signal.SIG_DFL)  # under nohup the run would ignore it, as it should
            process = start_run(twins.path)
            signal.signal(number, inherited)
            with process:
                while process.poll() is None and (capture_of(twins.path) is None or twins.twin("positioner").at_rest()):
                    time.sleep(0.02)
                process.send_signal(number)
            assert process.returncode == 130 and "--resume" in printed(twins.path), printed(twins.path)
            assert twins.is_safe(), number.name
    return [number.name for number in signals]
