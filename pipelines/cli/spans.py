"""The days that a command is about: FROM [TO], where either may be a month."""

import calendar
import re
from argparse import Namespace
from datetime import date, timedelta

from pipelines.api import Day, span
from transforms.market_time import today
from warehouse.store import Warehouse

_MONTH = re.compile(r"([12][0-9]{3})-(0[1-9]|1[0-2])")


def asked_days(arguments: Namespace) -> list[date]:
    """Without FROM, every day held."""
    if not arguments.first:
        return Warehouse(arguments.home).days()
    first = arguments.first + "-01" * bool(_MONTH.fullmatch(arguments.first))
    last: Day = arguments.last or arguments.first
    if match := _MONTH.fullmatch(str(last)):
        year, month = map(int, match.groups())
        end = date(year, month, calendar.monthrange(year, month)[1])
        last = max(date(year, month, 1), min(end, today() + timedelta(days=1)))
    return span(first, last)


def asked_span(arguments: Namespace) -> tuple[date, date]:
    days = asked_days(arguments) if arguments.first else span(arguments.first)
    return days[0], days[-1]
