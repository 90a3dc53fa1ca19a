"""What the positioners' drivers add to the stage's own time: python -m benchmarks.motion

Each twin is served over loopback TCP from a thread, and reached through pyserial.
"""

import contextlib
import socket
import statistics
import threading
import time

import numpy as np

from acquisition.positioner.build import build, move_times_s
from drivers.core.access import Access
from drivers.motion.pose import Pose
from sim_instruments.core.clock import ScaledClock
from sim_instruments.transports.server import TwinServer
from tests.support.stages import SHIPPED, StageBench

_ROW = [Pose(x_m, 0.028) for x_m in (0.0, 0.004, 0.008, 0.012, 0.008, 0.004)]


@contextlib.contextmanager
def served_stage(model, time_scale, settle):
    clock = ScaledClock(time_scale)
    bench, server = StageBench(model, {"settle": settle}, clock=clock), TwinServer(clock)
    access = Access(addresses={"COM1": f"socket://127.0.0.1:{server.listen(bench.twin)}"})
    with server.running(), contextlib.closing(build(bench.section, access)) as stage:
        stage.connect()
        stage.establish()
        step_times_s(stage, _ROW[-1:])
        yield stage, bench.section


def step_times_s(stage, poses):
    times_s = []
    for pose in poses:
        start_s = time.perf_counter()
        stage.start_move(pose)
        stage.wait()
        times_s.append(time.perf_counter() - start_s)
    return times_s


def bare_round_trip_s(count=2000):
    """The baseline: one byte to a thread and back."""
    with (
        socket.create_server(("127.0.0.1", 0)) as listener,
        socket.create_connection(listener.getsockname()) as near,
        listener.accept()[0] as far,
    ):
        echo = threading.Thread(target=lambda: [far.send(far.recv(1)) for _ in range(count)])
        echo.start()
        times_s = []
        for _ in range(count):
            start_s = time.perf_counter()
            near.send(b"?")
            near.recv(1)
            times_s.append(time.perf_counter() - start_s)
        echo.join()
    return statistics.median(times_s)


def main():
    bare_s = bare_round_trip_s()
    print(f"A bare round trip: {bare_s * 1e3:.3f} ms")
    for model in SHIPPED:
        with served_stage(model, 0, "0 s") as (stage, _):
            instant_s = statistics.median(step_times_s(stage, _ROW * 250))
        with served_stage(model, 1, "0.5 s") as (stage, section):
            predicted_s = move_times_s(section, np.array([_ROW[-1], *_ROW * 2])).sum()
            ratio = sum(step_times_s(stage, _ROW * 2)) / predicted_s
        print(
            f"{model:8} instant twin: {instant_s * 1e3:.2f} ms a step ({instant_s / bare_s:.0f} bare round trips); "
            f"real-time twin: {ratio:.4f} x move + settle",
            flush=True,
        )


if __name__ == "__main__":
    main()
