"""What one run is asked to do, and what came of it."""

import os
from dataclasses import dataclass, field
from datetime import date

from pipelines.progress import Progress
from pipelines.sources.report import FetchReport
from warehouse.store import Warehouse

FIRST_DAY = date(2010, 1, 1)


@dataclass
class Job:
    warehouse: Warehouse
    progress: Progress
    offline: bool = False
    today: date | None = None
    """Stands in for the clock."""
    workers: int | None = None
    """Processes to use; by default every core, if there is enough to do."""
    cluster: str | None = field(default_factory=lambda: os.environ.get("CUADRE_CLUSTER"))
    listed: list[date] = field(default_factory=list)
    """Days to bring up to date besides the run's range of partitions, which cannot have gaps."""
    fetched: FetchReport | None = None
    stale: list[date] | None = None
    """The days found stale after fetching, if that has been looked at."""
    recomputed: set[date] = field(default_factory=set)
    problems: list[str] = field(default_factory=list)
    """Failed structural checks and SQL tests."""

    def scope(self, days: list[date], *, nightly: bool) -> list[date]:
        """The days to bring up to date. A night takes every day held, since a reissue can be of any."""
        return sorted({*days, *self.listed, *(self.warehouse.days() if nightly else ())})

    def fetch(self, days: list[date], *, nightly: bool) -> FetchReport:
        """Once per job."""
        if self.fetched is None and self.offline:
            self.fetched = FetchReport()
        elif self.fetched is None:
            from pipelines.sources.fetch import fetch_days, fetch_nightly

            if nightly:
                self.fetched = fetch_nightly(self.warehouse, self.progress, self.today)
            else:
                self.fetched = fetch_days(self.warehouse, days, self.progress, self.today)
        return self.fetched
