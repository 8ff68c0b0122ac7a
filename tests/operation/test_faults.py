import errno
import itertools
import os
import shutil
import subprocess
import sys
import time
from datetime import date

import pytest

from pipelines import Cuadre
from pipelines.assets.batches import recompute_batch
from pipelines.stages.engine import program_version
from warehouse.integrity import verify
from warehouse.store import Warehouse

COMMAND = [sys.executable, "-m", "pipelines"]


@pytest.fixture(scope="module")
def computed(tmp_path_factory, market):
    """A warehouse whose first day was run at price 1, and files that change it to 2."""
    folder = tmp_path_factory.mktemp("computed")
    cuadre = Cuadre(folder / "home")
    cuadre.load(market.files(folder, 1, market.days[:1]))
    cuadre.run(market.days[0], offline=True)
    return folder / "home", market.files(folder, 2, market.days[:1])


@pytest.mark.skipif(not hasattr(os, "fork"), reason="it forks a process per kill")
@pytest.mark.long
def test_killed_at_every_file_operation_readers_see_one_version_and_the_next_run_recovers(computed, market, tmp_path):
    subprocess.run([sys.executable, "-m", "tests.operation.crashing", *computed, tmp_path], check=True)
    homes = sorted(tmp_path.iterdir(), key=lambda home: int(home.name))
    seen = [market.prices(home) for home in homes]
    assert len(homes) > 10 and seen == [{1}] * (len(homes) - 1) + [{2}]
    day = date.fromisoformat(market.days[0])
    for home in homes:
        Cuadre(home).load(computed[1])
        recompute_batch(home, [day], program_version())
        assert Warehouse(home).manifest(day).files == Warehouse(homes[-1]).manifest(day).files
        assert verify(Warehouse(home)).damage == []


@pytest.mark.whole_stack
@pytest.mark.long
def test_a_run_killed_while_dagster_starts_does_not_hinder_the_next(cuadre, market):
    cuadre("load", market.files(cuadre.folder, 1))
    with subprocess.Popen([*COMMAND, "run", market.days[0], "--offline", "--home", cuadre.home]) as run:
        while run.poll() is None and not any(cuadre.home.glob("*dagster*/**/*.db")):
            time.sleep(0.01)
        run.kill()
    cuadre("run", market.days[0], "--offline")
    assert market.prices(cuadre.home) == {1}


@pytest.mark.parametrize("writes_that_fit", [0, 3, 5])
@pytest.mark.whole_stack
@pytest.mark.first_case
def test_a_full_disk_is_a_message_and_loses_nothing(cuadre, computed, market, monkeypatch, writes_that_fit):
    shutil.copytree(computed[0], cuadre.home)
    cuadre("load", computed[1])
    writes, fsync = itertools.count(), os.fsync

    def full_disk(descriptor):
        if next(writes) >= writes_that_fit:
            raise OSError(errno.ENOSPC, "No space left on device")
        fsync(descriptor)

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full_disk)
        assert "No space left" in cuadre("run", market.days[0], "--offline", status=2).err
    assert market.prices(cuadre.home) == {1}
    cuadre("run", market.days[0], "--offline")
    assert market.prices(cuadre.home) == {2}


@pytest.mark.long
def test_two_writers_on_one_day_while_a_reader_queries(cuadre, computed, market):
    shutil.copytree(computed[0], cuadre.home)
    other = cuadre.write("qualified_reserve.csv", "provider,direction,valid_from,mw\nA,up,2026-01-01,50\n")
    script = "from sys import argv; from pipelines import Cuadre; cuadre = Cuadre(argv[1]); "
    script += "cuadre.load(argv[2]); cuadre.run(argv[3], offline=True)"
    writers = [
        subprocess.Popen([sys.executable, "-c", script, cuadre.home, files, market.days[0]])
        for files in (computed[1], other)
    ]
    while any(writer.poll() is None for writer in writers):
        assert market.prices(cuadre.home) in ({1}, {2})
        time.sleep(0.5)
    assert [writer.returncode for writer in writers] == [0, 0]
    assert market.prices(cuadre.home) == {2}
    assert cuadre.rows("SELECT mw FROM qualified_reserve") == [(50,)]
    assert "0 days recomputed" in cuadre("run", market.days[0], "--offline").out
