"""Where batches run: in this process, on every core of this machine, or on a Dask cluster."""

from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, Executor, Future, wait
from contextlib import ExitStack
from datetime import date
from itertools import groupby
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
        self._executor: Executor | None = None
        self._count = 1
        self._deaths: tuple[type[BaseException], ...] = (BrokenExecutor, CancelledError)

    def run(self, work: Callable[..., Result], days: list[date], *more: object) -> Iterator[tuple[list[date], Result]]:
        """Each batch of days with its result, as they finish."""
        home, batches, executor = self._job.warehouse.home, self._batches(days), self._executor
        if executor is None:
            yield from ((batch, work(home, batch, *more)) for batch in batches)
            return
        starts = sorted({len(batches) * worker // self._count for worker in range(self._count) if batches})
        waiting = [index for index in range(len(batches)) if index not in starts]
        try:
            running = {executor.submit(work, home, batches[index], *more): index for index in starts}
            while running:
                done: Future[Result] = wait(running, return_when=FIRST_COMPLETED).done.pop()
                finished, result = running.pop(done), done.result()
                if waiting:
                    waiting.remove(index := next_batch(finished, waiting))
                    running[executor.submit(work, home, batches[index], *more)] = index
                yield batches[finished], result
        except self._deaths as error:
            if self._job.cluster:
                cause = str(error) or "they were cancelled, or its scheduler was lost"
                raise CuadreError(f"the cluster gave up on some days ({cause}). Run it again") from error
            raise CuadreError("a worker died, perhaps out of memory. Run it again, or with --workers 1") from error

    def start_for(self, days: list[date]) -> None:
        if self._executor is not None:
            return
        if self._job.cluster:
            client = self.enter_context(_connect(self._job.cluster))
            from distributed import KilledWorker

            self._executor, self._count = client.get_executor(pure=False), max(len(client.nthreads()), 1)
            self._deaths += (KilledWorker,)
        elif (count := local_workers(self._job, days)) > 1:
            pool = process_pool(count, threads_each=max(cores() // count, 1))
            self.callback(pool.shutdown, kill_workers=True)
            self._executor, self._count = pool, count

    def _batches(self, days: list[date]) -> list[list[date]]:
        """Consecutive days stay together, since each can depend on the one before."""
        rounds = max(-(-len(days) // BATCH_DAYS), -(-_rows(self._job, days) // _ROWS_PER_BATCH))
        count = min(-(-rounds // self._count) * self._count, len(days))
        return [days[len(days) * index // count : len(days) * (index + 1) // count] for index in range(count)]


def next_batch(finished: int, waiting: list[int]) -> int:
    """The one that follows, whose first day can then be done once. Else the middle of the longest stretch left."""
    if finished + 1 in waiting:
        return finished + 1
    stretches = ([index for _, index in run] for _, run in groupby(enumerate(waiting), lambda at: at[1] - at[0]))
    longest = max(stretches, key=len)
    return longest[len(longest) // 2]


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
