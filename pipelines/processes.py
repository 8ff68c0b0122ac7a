"""Worker processes on this machine."""

import atexit
import gc
import os
import threading
from contextlib import suppress
from typing import Any
from weakref import WeakSet

# Importing Dagster and Great Expectations makes millions of objects, none of them garbage.
_GC_THRESHOLD = 200_000
# Polars' allocator gives large blocks back at once, and asking the system for them again was a tenth of a run.
_REUSE_MEMORY = "oversize_threshold:0,dirty_decay_ms:2000,narenas:1"
_NICENESS = 5
_RELEASE_SECONDS = 0.2
_POOLS: WeakSet[Any] = WeakSet()


def tune() -> None:
    """For a process of Cuadre's own, before Polars is imported."""
    gc.set_threshold(_GC_THRESHOLD)
    os.environ.setdefault("_RJEM_MALLOC_CONF", _REUSE_MEMORY)


def cores() -> int:
    import loky

    return int(loky.cpu_count())


def process_pool(workers: int, threads_each: int | None = None) -> Any:
    """Unlike the standard library's, loky's workers do not import the caller's script again."""
    import loky

    # loky takes a worker that has grown by 300 MB to be leaking, and replaces it with whatever it had loaded.
    environment = {"LOKY_MAX_MEMORY_LEAK_SIZE": "1e15"}
    if threads_each:
        environment["POLARS_MAX_THREADS"] = str(threads_each)
    pool = loky.ProcessPoolExecutor(workers, initializer=_start_worker, initargs=(os.getpid(),), env=environment)
    _POOLS.add(pool)
    return pool


def give_way() -> None:
    """Have this process take the time that the others leave idle."""
    import psutil

    with suppress(psutil.Error):
        psutil.Process().nice(psutil.BELOW_NORMAL_PRIORITY_CLASS if os.name == "nt" else _NICENESS)


def stop_pools() -> None:
    """For a process that is ending, which would otherwise wait for work that nobody wants now."""
    for pool in list(_POOLS):
        pool.shutdown(kill_workers=True)
    # These release the pools' semaphores. Cut off by the exit, they leave a warning of a leak.
    for thread in threading.enumerate():
        if thread.name == "QueueFeederThread":
            thread.join(_RELEASE_SECONDS)


def _start_worker(parent: int) -> None:
    import signal

    tune()
    # Or a worker would take a second or two over its objects on the way out.
    atexit.register(gc.freeze)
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
