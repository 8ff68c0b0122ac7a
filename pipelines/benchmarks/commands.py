"""Timing whole processes, with all the processes that they start."""

import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from statistics import median
from timeit import repeat
from typing import NamedTuple

import psutil

_SAMPLE_SECONDS = 0.1


class Usage(NamedTuple):
    seconds: float
    peak_gb: float
    """The largest sum of resident memory seen, which counts shared libraries once per process."""
    largest_process_gb: float
    """Unlike the sum, this does not depend on whether two workers happen to peak together."""
    cores_busy: float
    cores_withheld: float
    """What the host of a virtual machine gave to others meanwhile, where the system tells."""


def timed(*arguments: object) -> Usage:
    """Run Python with these arguments."""
    with tempfile.TemporaryFile() as log:
        started, peak, largest, processor = time.perf_counter(), 0, 0, dict[int, float]()
        withheld = _withheld_seconds()
        process = psutil.Popen([sys.executable, *map(str, arguments)], stdout=log, stderr=subprocess.STDOUT)
        while process.poll() is None:
            with suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                sizes = [member.memory_info().rss for member in family]
                peak, largest = max(peak, sum(sizes)), max(largest, *sizes)
                processor |= {member.pid: sum(member.cpu_times()[:2]) for member in family}
            with suppress(psutil.TimeoutExpired):
                process.wait(_SAMPLE_SECONDS)
        seconds = time.perf_counter() - started
        if process.returncode:
            log.seek(0)
            raise RuntimeError(log.read().decode(errors="replace"))
    return Usage(
        seconds,
        peak / 1e9,
        largest / 1e9,
        sum(processor.values()) / seconds,
        (_withheld_seconds() - withheld) / seconds,
    )


def _withheld_seconds() -> float:
    return float(getattr(psutil.cpu_times(), "steal", 0))


def cuadre(*arguments: object) -> Usage:
    return timed("-m", "pipelines", *arguments)


def median_seconds(*arguments: object, runs: int = 5) -> float:
    command = [sys.executable, "-m", "pipelines", *map(str, arguments)]
    return median(repeat(lambda: subprocess.run(command, check=True, capture_output=True), number=1, repeat=runs))
