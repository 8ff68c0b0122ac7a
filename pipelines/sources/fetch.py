"""Fetching for chosen days, or whatever tonight calls for."""

import os
from collections.abc import Callable
from contextlib import closing
from datetime import date

from pipelines.progress import Progress
from pipelines.sources.boe import BoeFetch
from pipelines.sources.downloading import Downloader
from pipelines.sources.esios import HOW_TO_GET_A_TOKEN, Esios
from pipelines.sources.plan import FIRST_NIGHT, Planner, Request
from pipelines.sources.report import FetchReport
from transforms import market_time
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
        planner = Planner(warehouse, today or market_time.today())
        requests = sorted(
            plan(planner), key=lambda request: (request.days[0].replace(day=1), request.feed.is_indicator)
        )
        if not esios.has_token and any(request.feed.is_indicator for request in requests):
            requests = [request for request in requests if not request.feed.is_indicator]
            report.notices.append(f"The indicators were not fetched, as they need a token. {HOW_TO_GET_A_TOKEN}")
        Downloader(warehouse, esios, planner.log, report, planner.today).carry_out(requests, progress)
        # Whoever reaches e·sios through a mirror of their own does not expect a call to the open internet.
        if os.environ.get("CUADRE_BOE_URL") or not os.environ.get("CUADRE_ESIOS_URL"):
            BoeFetch(warehouse, planner.log, report, planner.today).run(progress, summaries=nightly)
        elif nightly:
            report.notices.append(
                "The BOE was not checked for amendments: CUADRE_ESIOS_URL is set and CUADRE_BOE_URL is not"
            )
    return report
