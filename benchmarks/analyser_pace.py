"""What the analyser's rigs add to a sweep: python -m benchmarks.analyser_pace

The twins are served over loopback TCP from a thread of this process, so the figures include their work.
"""

import time

import numpy as np

from tests.support.analysers import ADDRESSES, RIGS, campaign_of, over_tcp

_POINTS = 801


def timed_ms(action, repeats):
    """The median of the wall-clock time, and the mean of the processor time."""
    times_s, start_cpu_s = [], time.process_time()
    for _ in range(repeats):
        start_s = time.perf_counter()
        action()
        times_s.append(time.perf_counter() - start_s)
    return np.median(times_s) * 1e3, (time.process_time() - start_cpu_s) / repeats * 1e3


def plain_script_ms():
    """The baseline: a sweep by PyVISA-py as it comes, with no checks."""
    with over_tcp(campaign_of(points=_POINTS)) as bench:
        bench.start()
        pna = bench.access.visa_manager.open_resource(bench.access.resolve(ADDRESSES["vna"]), read_termination="\n")

        def sweep():
            pna.write("SENS1:SWE:MODE SING")
            pna.query("*OPC?")
            pna.query_binary_values("CALC1:DATA? SDATA", "d", container=np.array)

        with pna:
            return timed_ms(sweep, 30)


def instant_ms(rig):
    with over_tcp(campaign_of(RIGS[rig], points=_POINTS)) as bench:
        bench.start()
        return timed_ms(bench.sweep, 5 if rig == "software" else 500)


def real_time_ratio(rig):
    """A sweep and its read-out over the time that `check` plans for it."""
    with over_tcp(campaign_of(RIGS[rig], points=401, if_bandwidth="1 kHz"), time_scale=1) as bench:
        bench.start()
        return timed_ms(bench.sweep, 3)[0] / 1e3 / bench.plan.sweep_time_s


def main():
    plain_ms, plain_cpu_ms = plain_script_ms()
    print(f"plain PyVISA script: {plain_ms:.2f} ms a sweep of {_POINTS} points ({plain_cpu_ms:.2f} ms of processor)")
    for rig in RIGS:
        wall_ms, cpu_ms = instant_ms(rig)
        print(
            f"{rig}: {wall_ms:.2f} ms ({cpu_ms:.2f} ms of processor), {wall_ms / plain_ms:.3f} of the script's; "
            f"in real time {real_time_ratio(rig):.3f} of the plan"
        )


if __name__ == "__main__":
    main()
