"""Worker processes on this machine."""

import gc
import os
import threading
from contextlib import suppress
from typing import Any
from weakref import WeakSet

# Importing Dagster and Great Expectations makes millions of objects, none of them garbage.
GC_THRESHOLD = 200_000
_POOLS: WeakSet[Any] = WeakSet()


def cores() -> int:
    import loky

    return int(loky.cpu_count())


def process_pool(workers: int, threads_each: int | None = None) -> Any:
    """Unlike the standard library's, loky's workers do not import the caller's script again."""
    import loky

    environment = {"POLARS_MAX_THREADS": str(threads_each)} if threads_each else None
    pool = loky.ProcessPoolExecutor(workers, initializer=_start_worker, initargs=(os.getpid(),), env=environment)
    _POOLS.add(pool)
    return pool


def stop_pools() -> None:
    """For a process that is ending: left to exit by themselves, workers take a second or two to unload."""
    for pool in list(_POOLS):
        pool.shutdown(kill_workers=True)


def _start_worker(parent: int) -> None:
    import signal

    gc.set_threshold(GC_THRESHOLD)
    # Ctrl+C reaches every process of the terminal; the parent is the one to answer it.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_exit_with, args=(parent,), daemon=True).start()


def _exit_with(parent: int) -> None:
    import psutil

    with suppress(psutil.Error):
        process = psutil.Process(parent)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            threading.Event().wait(0.2)
    os._exit(1)
