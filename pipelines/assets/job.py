"""What one run is asked to do, and what came of it."""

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
    fetched: FetchReport = field(default_factory=FetchReport)
    recomputed: set[date] = field(default_factory=set)
    problems: list[str] = field(default_factory=list)
    """Failed structural checks and SQL tests."""
