"""Fetching for chosen days, or whatever tonight calls for."""

from collections.abc import Callable
from contextlib import closing
from datetime import date

from pipelines.progress import Progress
from pipelines.sources.boe import BoeFetch, boe_is_wanted
from pipelines.sources.downloading import Downloader
from pipelines.sources.esios import HOW_TO_GET_A_TOKEN, Esios
from pipelines.sources.plan import FIRST_NIGHT, Planner, Request
from pipelines.sources.report import FetchReport
from pipelines.sources.timetable import clock
from warehouse.store import Warehouse


def fetch_days(
    warehouse: Warehouse, days: list[date], progress: Progress, today: date | None = None, *, refresh: bool = False
) -> FetchReport:
    return _fetch(warehouse, progress, today, lambda planner: planner.on_demand(days, refresh=refresh), nightly=False)


def fetch_nightly(warehouse: Warehouse, progress: Progress, today: date | None = None) -> FetchReport:
    def plan(planner: Planner) -> list[Request]:
        if planner.log.marker(FIRST_NIGHT) is None:
            planner.log.mark(FIRST_NIGHT, planner.today)
        return planner.nightly()

    return _fetch(warehouse, progress, today, plan, nightly=True)


def _fetch(
    warehouse: Warehouse,
    progress: Progress,
    today: date | None,
    plan: Callable[[Planner], list[Request]],
    *,
    nightly: bool,
) -> FetchReport:
    esios, report = Esios(), FetchReport()
    warehouse.create()
    # One fetch at a time keeps the pace polite, and the log has one writer.
    with warehouse.lock("fetch"), closing(esios.client):
        planner = Planner(warehouse, clock(today))
        requests = sorted(plan(planner), key=lambda request: _turn(planner, request))
        if planner.too_early:
            report.notices.append(
                f"{len(planner.too_early)} indicators were not asked for from "
                f"{min(days[0] for days in planner.too_early.values())} on, as REE's hour for them has not come"
            )
        if not esios.has_token and any(request.feed.is_indicator for request in requests):
            requests = [request for request in requests if not request.feed.is_indicator]
            report.notices.append(f"The indicators were not fetched, as they need a token. {HOW_TO_GET_A_TOKEN}")
        Downloader(warehouse, esios, planner.log, report, planner.now).carry_out(requests, progress)
        if boe_is_wanted():
            BoeFetch(warehouse, planner.log, report, planner.today).run(progress, summaries=nightly)
        elif nightly:
            report.notices.append(
                "The BOE was not checked for amendments: CUADRE_ESIOS_URL is set and CUADRE_BOE_URL is not"
            )
    return report


def _turn(planner: Planner, request: Request) -> tuple[date, date, bool]:
    """What failed before goes last, so that it cannot stand in the way of the rest night after night."""
    attempts = (planner.log.attempt(request.feed.name, day) for day in request.days)
    failed_on = min(attempt.checked_on if attempt and attempt.state == "failed" else date.min for attempt in attempts)
    return failed_on, request.days[0].replace(day=1), request.feed.is_indicator
