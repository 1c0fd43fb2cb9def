"""Run jobs side by side on the cores that this process is allowed."""

import contextvars
import math
import os
import threading
from collections import deque
from collections.abc import Callable, Sequence
from concurrent import futures
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from threadpoolctl import ThreadpoolController

_CGROUPS, _OWN_CGROUP = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")


def usable_cores() -> int:
    """Return the cores within this process's affinity, its quota and NUMBA_NUM_THREADS."""
    affinity = getattr(os, "sched_getaffinity", None)
    cores = min(len(affinity(0)) if affinity else os.cpu_count() or 1, _quota())
    with suppress(KeyError, ValueError):
        cores = min(cores, int(os.environ["NUMBA_NUM_THREADS"]))
    return max(math.ceil(cores), 1)


@cache
def _quota() -> float:
    """Return the cores' worth of time that Linux grants. A container sees all its host's cores."""
    folders, quota = [_CGROUPS], math.inf
    with suppress(OSError, IndexError):
        own = Path(_OWN_CGROUP.read_text().split("0::/")[1].strip())
        folders += [_CGROUPS / folder for folder in (own, *own.parents)]
    version_2 = [[folder / "cpu.max"] for folder in folders]
    version_1 = [_CGROUPS / "cpu" / f"cpu.cfs_{name}_us" for name in ("quota", "period")]
    for files in [*version_2, version_1]:
        with suppress(OSError, ValueError):  # "max" means that there is none
            granted, period = map(int, " ".join(file.read_text() for file in files).split())
            quota = min(quota, granted / period) if granted > 0 else quota
    return quota


class _SerialBlas:
    """Hold BLAS to one thread while any caller is inside, and then give it back its own number.

    After even a small QR, its idle threads spin on the cores that a crew needs, at half the speed.
    """

    def __init__(self) -> None:
        self._lock, self._inside = threading.Lock(), 0
        self._libraries: Any = None

    def __enter__(self) -> None:
        with self._lock:
            if not self._inside:
                self._libraries = self._libraries or ThreadpoolController().select(user_api="blas")
                self._limit = self._libraries.limit(limits=1)
            self._inside += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._inside -= 1
            if not self._inside:
                self._limit.restore_original_limits()


serial_blas = _SerialBlas()


@cache
def _pool() -> futures.ThreadPoolExecutor:
    """Threads that sleep between calls: waking one takes far less time than starting one."""
    return futures.ThreadPoolExecutor(os.cpu_count(), "sinelab")


if hasattr(os, "register_at_fork"):  # a child process has none of its parent's threads
    os.register_at_fork(after_in_child=_pool.cache_clear)


class _AbandonedError(Exception):
    """Ends a job, because another has failed or was interrupted."""


class Crew:
    """Threads that share one progress report, which only the thread that made the crew sees."""

    def __init__(self, report: Callable[[float], None]) -> None:
        self._report, self._owner = report, threading.get_ident()
        self._unreported: deque[float] = deque()
        self._errors: list[BaseException] = []

    def advance(self, work: float) -> None:
        """Note some work as done. Jobs call this often, since it is also where they are stopped."""
        if self._errors:
            raise _AbandonedError
        self._unreported.append(work)
        self._pass_on()

    def run(self, jobs: Sequence[Callable[[], object]], threads: int) -> None:
        """Do all the jobs, on this thread and up to `threads` − 1 more. A job may call this too."""
        waiting = deque(jobs)
        helpers: list[futures.Future[None]] = []

        def work() -> None:
            try:
                while not self._errors and (job := _next(waiting)):
                    job()
            except BaseException as error:
                self._errors.append(error)

        def assist(helper: futures.Future[None]) -> None:
            if helper.set_running_or_notify_cancel():
                work()
                helper.set_result(None)

        try:
            with suppress(RuntimeError):  # the system grants no more threads
                for _ in range(min(threads, len(jobs)) - 1):
                    # A future of our own, since `submit` may queue the work and then raise.
                    helpers.append(futures.Future())
                    _pool().submit(contextvars.copy_context().run, assist, helpers[-1])
            work()
            busy = [helper for helper in helpers if not helper.cancel()]
            while futures.wait(busy, 0.05).not_done:
                self._pass_on()
        except BaseException as error:  # Ctrl-C, or the report raised
            self._errors.append(error)
            futures.wait([helper for helper in helpers if not helper.cancel()])
        if self._errors:
            raise self._errors[0] if threading.get_ident() == self._owner else _AbandonedError
        self._pass_on()

    def _pass_on(self) -> None:
        while self._unreported and not self._errors and threading.get_ident() == self._owner:
            self._report(self._unreported.popleft())


def _next(waiting: deque[Callable[[], object]]) -> Callable[[], object] | None:
    try:
        return waiting.popleft()
    except IndexError:
        return None
