import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest

from pipelines import Cuadre
from pipelines.assets.workers import next_batch
from pipelines.processes import process_pool


@pytest.fixture(scope="module")
def local_run(tmp_path_factory, market):
    folder = tmp_path_factory.mktemp("local")
    cuadre = Cuadre(folder / "home", workers=1)
    cuadre.load(market.files(folder, 1))
    cuadre.run(market.days[0], market.days[-1], offline=True)
    return market.tables(folder / "home")


def test_worker_processes_give_the_tables_of_a_single_process(cuadre, market, local_run):
    cuadre("load", market.files(cuadre.folder, 1))
    cuadre("run", market.days[0], market.days[-1], "--offline", "--workers", 2)
    assert market.tables(cuadre.home) == local_run


@pytest.mark.whole_stack
@pytest.mark.long
def test_a_cluster_that_loses_a_worker_gives_the_same_tables(cuadre, market, local_run):
    distributed = pytest.importorskip("distributed")
    cuadre("load", market.files(cuadre.folder, 1))
    on_loopback = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": {"dashboard": False}}
    with ExitStack() as stack:
        cluster = stack.enter_context(distributed.LocalCluster(n_workers=0, **on_loopback))
        client = stack.enter_context(distributed.Client(cluster, set_as_default=False))
        command = [sys.executable, "-m", "dask", "worker", cluster.scheduler_address, "--host", "127.0.0.1"]
        command += ["--nthreads", "1", "--no-nanny", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        workers = [stack.enter_context(subprocess.Popen(command)) for _ in range(2)]
        for worker in workers:
            stack.callback(worker.kill)
        client.wait_for_workers(2, timeout=120)
        running = stack.enter_context(ThreadPoolExecutor()).submit(
            Cuadre(cuadre.home, cluster=cluster.scheduler_address).run, market.days[0], market.days[-1], offline=True
        )
        while not running.done() and sum(map(bool, client.processing().values())) < 2:
            time.sleep(0.02)
        assert not running.done(), running.result()
        workers[0].kill()
        assert len(running.result(timeout=180).recomputed) == len(market.days)
    assert market.tables(cuadre.home) == local_run


def test_a_worker_goes_on_from_its_own_days_or_else_halves_the_longest_stretch_left():
    assert next_batch(1, [2, 3, 5, 6, 7]) == 2
    assert next_batch(9, [1, 4, 5, 6, 7]) == 6


def test_a_worker_that_grows_keeps_what_it_has_loaded():
    # By default loky replaces a worker that has grown by 300 MB, which it looks at once a second.
    with process_pool(1) as pool:
        first = pool.submit(os.getpid).result()
        pool.submit(exec, "import os, time; os.held = b'x' * 400_000_000; time.sleep(1.1)", {}).result()
        assert pool.submit(os.getpid).result() == first
