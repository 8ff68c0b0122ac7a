"""Where batches run: in this process, on every core of this machine, or on a Dask cluster."""

from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, as_completed
from contextlib import ExitStack
from datetime import date
from typing import Any, TypeVar

from pipelines.assets.batches import BATCH_DAYS
from pipelines.assets.job import Job
from pipelines.errors import BadInputError, CuadreError
from pipelines.processes import cores, process_pool

Result = TypeVar("Result")
# Starting workers takes a few seconds, which less work than this does not repay.
_ROWS_WORTH_WORKERS = 6_000_000
_ROWS_PER_BATCH = 15_000_000
# What the stages cost on a day with almost no data, counted in rows.
_ROWS_A_DAY_COSTS = 100_000
_CONNECT_SECONDS = 30


class Workers(ExitStack):
    def __init__(self, job: Job) -> None:
        super().__init__()
        self._job = job
        self._pool: Any = None
        self._cluster: Any = None
        self._count = 1

    def run(self, work: Callable[..., Result], days: list[date], *more: object) -> Iterator[tuple[list[date], Result]]:
        """Each batch of days with its result, as they finish."""
        home = self._job.warehouse.home
        batches = self._batches(days)
        if self._cluster is not None:
            yield from self._on_cluster(work, batches, more)
        elif self._pool is not None:
            running = {self._pool.submit(work, home, batch, *more): batch for batch in batches}
            try:
                yield from ((running[done], done.result()) for done in as_completed(running))
            except BrokenExecutor as error:
                raise CuadreError("a worker died, perhaps out of memory. Run it again, or with --workers 1") from error
        else:
            yield from ((batch, work(home, batch, *more)) for batch in batches)

    def start_for(self, days: list[date]) -> None:
        if self._job.cluster and self._cluster is None:
            self._cluster = self.enter_context(_connect(self._job.cluster))
            self._count = max(len(self._cluster.nthreads()), 1)
        elif self._cluster is None and self._pool is None and (count := local_workers(self._job, days)) > 1:
            self._pool, self._count = process_pool(count, threads_each=max(cores() // count, 1)), count
            self.callback(self._pool.shutdown, kill_workers=True)

    def _batches(self, days: list[date]) -> list[list[date]]:
        """Consecutive days stay together, since each can depend on the one before."""
        rounds = max(-(-len(days) // BATCH_DAYS), -(-_rows(self._job, days) // _ROWS_PER_BATCH))
        count = min(-(-rounds // self._count) * self._count, len(days))
        return [days[len(days) * index // count : len(days) * (index + 1) // count] for index in range(count)]

    def _on_cluster(
        self, work: Callable[..., Result], batches: list[list[date]], more: tuple[object, ...]
    ) -> Iterator[tuple[list[date], Result]]:
        import distributed

        home = self._job.warehouse.home
        running = {self._cluster.submit(work, home, batch, *more, pure=False): batch for batch in batches}
        finished = distributed.as_completed(running, loop=self._cluster.loop)
        try:
            yield from ((running[done], done.result()) for done in finished)
        except (distributed.KilledWorker, distributed.CancelledError) as error:
            raise CuadreError(f"the cluster gave up on some days ({error}). Run it again") from error


def local_workers(job: Job, days: list[date]) -> int:
    if job.workers is None and _rows(job, days) < _ROWS_WORTH_WORKERS:
        return 1
    return min(job.workers or cores(), len(days))


def _rows(job: Job, days: list[date]) -> int:
    manifests = map(job.warehouse.manifest, days)
    return sum(_ROWS_A_DAY_COSTS + sum(m.files[slot].rows for slot in m.sources if slot in m.files) for m in manifests)


def _connect(address: str) -> Any:
    try:
        import distributed
    except ImportError as error:
        raise BadInputError("--cluster", 'it needs the optional extra: pip install ".[cluster]"') from error
    try:
        return distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise BadInputError(address, "no Dask scheduler answers there") from error
