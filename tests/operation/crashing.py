"""Loads and runs a day over and over, killed one file operation later each time. Run as a script."""

import itertools
import os
import shutil
import signal
import sys
from pathlib import Path

import pipelines.checks.suites  # noqa: F401 (imported once here, so that no fork pays for it)
from pipelines.assets.batches import recompute_batch
from pipelines.loading.files import load_paths
from pipelines.progress import Progress
from pipelines.stages.engine import program_version
from warehouse.store import Warehouse


def work_until(point, home, files):
    operations, replace = itertools.count(), os.replace

    def mortal_replace(*paths):
        if next(operations) == point:
            os.kill(os.getpid(), signal.SIGKILL)
        replace(*paths)

    os.replace = mortal_replace
    report = load_paths(Warehouse(home), [files], Progress(quiet=True))
    recompute_batch(home, report.changed, program_version())
    os._exit(0)


if __name__ == "__main__":
    original, files, copies = map(Path, sys.argv[1:])
    for point in itertools.count():
        home = shutil.copytree(original, copies / str(point), ignore=shutil.ignore_patterns("dagster"))
        if (child := os.fork()) == 0:
            work_until(point, home, files)
        if not os.WIFSIGNALED(os.waitpid(child, 0)[1]):
            break
