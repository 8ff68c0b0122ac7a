from datetime import datetime, time

import pytest

from pipelines.progress import Progress
from pipelines.sources import feeds, plan, timetable
from pipelines.sources.fetch import fetch_days, fetch_nightly
from pipelines.sources.plan import Planner
from tests.samples import MADRID
from tests.sources.stand_in import TOKEN, StandIn
from warehouse.store import Warehouse

QUIET = Progress(quiet=True)


@pytest.fixture
def server(monkeypatch):
    with StandIn() as stand_in:
        monkeypatch.setenv("CUADRE_ESIOS_URL", stand_in.url)
        monkeypatch.setenv("ESIOS_API_KEY", TOKEN)
        yield stand_in
        stand_in.shutdown()


class Nights:
    """Fetches a few feeds only, at a time of the test's choosing."""

    def __init__(self, cuadre, server, monkeypatch):
        self.warehouse, self._server, self._patch = Warehouse(cuadre.home), server, monkeypatch

    def of(self, *numbers):
        chosen = [next(feed for feed in feeds.FEEDS if feed.number == number) for number in numbers]
        self._patch.setattr(plan, "FEEDS", chosen)
        self._patch.setattr(Planner, "_unit_list", lambda _: [])

    def at(self, day, hour="14:30", *, days=None):
        """The numbers asked for by that night's run or, given `days`, by a `fetch` of them."""
        self.now = datetime.combine(day, time.fromisoformat(hour), MADRID)
        self._patch.setattr(timetable, "now", lambda: self.now)
        self._server.seen.clear()
        self.report = fetch_days(self.warehouse, days, QUIET) if days else fetch_nightly(self.warehouse, QUIET)
        return [int(seen.name.split("/")[1]) for seen in self._server.seen if seen.name[:3] in ("ind", "arc")]

    def asked_about(self, day, name):
        spans = (seen.query for seen in self._server.requests(name))
        return any(span["start_date"][:10] <= str(day) <= span["end_date"][:10] for span in spans)

    def missing(self, day):
        return {feed.number: why for feed, _, why in Planner(self.warehouse, self.now).missing([day])}

    def values(self, table, day):
        return self.warehouse.read(table, day)["value"].to_list()


@pytest.fixture
def nights(cuadre, server, monkeypatch):
    return Nights(cuadre, server, monkeypatch)
