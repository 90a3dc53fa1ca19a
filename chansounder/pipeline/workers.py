"""Where tasks run: in this process, in processes on this machine, or on a Dask cluster. Each has one BLAS thread."""

import contextlib
import functools
import os
import signal
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import psutil
import scipy.linalg  # noqa: F401  its BLAS must be loaded before threads are limited
from threadpoolctl import threadpool_limits

from chansounder.base.version import __version__
from drivers.core.registry import load_plugin_files, plugin_files
from processing.base.errors import InputError

T = TypeVar("T")

_IDLE_WORKER_BYTES = 250e6
_MOST_ON_WINDOWS = 60
_CONNECT_S = 10
_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


@dataclass(frozen=True)
class Workers:
    submit: Callable[..., Future[Any]]
    count: int

    @property
    def ahead(self) -> int:
        """How many tasks to keep submitted, so that no worker waits for its next."""
        return 1 if self is HERE else 2 * self.count

    def map(
        self, function: Callable[..., T], tasks: Sequence[tuple[Any, ...]], advance: Callable[[int], None] | None = None
    ) -> list[T]:
        futures: list[Future[T]] = []
        running: set[Future[T]] = set()
        while running or len(futures) < len(tasks):
            for arguments in tasks[len(futures) :][: self.ahead - len(running)]:
                futures.append(self.submit(function, *arguments))
                running.add(futures[-1])
            done = finished(running)
            running -= done
            if advance is not None:
                advance(len(done))
        return [future.result() for future in futures]


def finished(futures: Iterable[Future[T]]) -> set[Future[T]]:
    """Those that end soon. Without the timeout, Ctrl-C would not get through on Windows."""
    return wait(futures, timeout=0.5, return_when=FIRST_COMPLETED).done


def default_jobs(task_bytes: float) -> int:
    """One for each core that this process may use, as far as the free memory allows."""
    from loky import cpu_count

    return max(1, min(cpu_count(), int(psutil.virtual_memory().available / (_IDLE_WORKER_BYTES + task_bytes))))


@contextlib.contextmanager
def open_workers(jobs: int, scheduler: str | None) -> Iterator[Workers]:
    with threadpool_limits(1):
        if scheduler is None and jobs == 1:
            yield HERE
        else:
            with _on_this_machine(jobs) if scheduler is None else _on_cluster(scheduler) as workers:
                yield workers


def _run_here(function: Callable[..., Any], *arguments: Any) -> Future[Any]:
    future: Future[Any] = Future()
    try:
        future.set_result(function(*arguments))
    except InputError as error:
        future.set_exception(error)
    return future


HERE = Workers(_run_here, 1)


@contextlib.contextmanager
def _on_this_machine(jobs: int) -> Iterator[Workers]:
    """Loky neither forks nor imports the user's script again, so that script needs no `__main__` guard."""
    from loky import ProcessPoolExecutor

    jobs = min(jobs, _MOST_ON_WINDOWS) if os.name == "nt" else jobs
    environment = dict.fromkeys(_THREAD_VARIABLES, "1")
    pool = ProcessPoolExecutor(
        jobs, initializer=_serve, initargs=(os.getpid(), plugin_files("analysis")), env=environment
    )
    try:
        yield Workers(functools.partial(pool.submit, _pinned), jobs)
    except BrokenExecutor as error:
        raise ChildProcessError(
            "A worker process was ended, most likely for lack of memory. Use fewer `--jobs` or a smaller window"
        ) from error
    finally:
        pool.shutdown(kill_workers=True)


def _serve(parent_id: int, plugins: list[Path]) -> None:
    """Leave Ctrl-C to the parent, and never outlive it."""

    def watch(parent: psutil.Process) -> None:
        with contextlib.suppress(psutil.NoSuchProcess):
            while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
                time.sleep(1)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, args=(psutil.Process(parent_id),), daemon=True).start()
    load_plugin_files(plugins)


@contextlib.contextmanager
def _on_cluster(address: str) -> Iterator[Workers]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("`--scheduler` needs Dask. Install chansounder with its extra `cluster`.") from None
    try:
        client = Client(address, timeout=_CONNECT_S, set_as_default=False)
    except ValueError as error:
        raise InputError(f"{address!r} is not a Dask scheduler's address, such as tcp://HOST:8786 ({error}).") from None
    except OSError as error:
        raise ConnectionError(f"No Dask scheduler answers at {address}. Check the address, and that it runs") from error
    with client:
        threads = sum(client.nthreads().values())
        if not threads:
            raise ConnectionError(f"The Dask scheduler at {address} has no workers. Start some with `dask worker`")
        # A lambda travels as code, so it runs even where chansounder is missing.
        versions = client.run(lambda: __import__("chansounder").__version__, on_error="return")
        if others := [worker for worker, version in versions.items() if version != __version__]:
            raise InputError(f"The Dask worker {others[0]} lacks chansounder {__version__}. Install it there.")
        if files := plugin_files("analysis"):
            loaded = client.run(load_plugin_files, files, on_error="return")
            if failed := [(worker, error) for worker, error in loaded.items() if error is not None]:
                raise InputError(f"On the Dask worker {failed[0][0]}: {failed[0][1]}")
        executor = client.get_executor(pure=False)
        try:
            yield Workers(functools.partial(executor.submit, _pinned), threads)
        except InputError as error:
            error.add_note("Each Dask worker must see the captures under the same paths as this machine.")
            raise
        finally:
            executor.shutdown(wait=False)


def _pinned(function: Callable[..., Any], *arguments: Any) -> Any:
    _limit_threads()
    return function(*arguments)


@functools.cache
def _limit_threads() -> None:
    threadpool_limits(1)
