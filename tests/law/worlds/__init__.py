"""The faultless worlds, by name. A world's weight is its share of a sweep's slices, so slow worlds weigh little."""

from collections.abc import Callable
from datetime import date
from functools import partial
from typing import NamedTuple

from tests.law.worlds import markets, older, programmes
from tests.law.worlds.night import night


class Recipe(NamedTuple):
    weight: int
    build: Callable
    unsettled: set[str]
    """Codes that even the whole inputs need not make firm."""


def _recipe(weight, build, day, unsettled=(), **options):
    return Recipe(weight, partial(build, date.fromisoformat(day), **options), set(unsettled))


def _night(weight, eve, *, published):
    """The system's costs and the penalty for missing offers need every party's inputs, as in the complete day."""
    return _recipe(weight, night, eve, ("CFBANDES", "OPCSA", "DCCSA", "OPRSS", "OPRSB"), published=published)


WORLDS = {
    "2016-published": _recipe(7, older.hourly, "2016-03-01", published=True, telemetry=False),
    "2016-own": _recipe(6, older.hourly, "2016-03-01", published=False, telemetry=False),
    "2016-rcp-published": _recipe(3, older.hourly, "2016-03-08", published=True, telemetry=True),
    "2016-rcp-own": _recipe(2, older.hourly, "2016-03-08", ("DCSEC", "OPSEC"), published=False, telemetry=True),
    "2023-rcp": _recipe(5, older.quarter_hourly_rcp, "2023-03-01", ("DCRRS", "OPRRI", "OPOFF")),
    "rcp-fallback": _recipe(5, older.quarter_hourly_rcp, "2025-01-14"),
    "reserve-published": _recipe(8, markets.reserve, "2025-09-02", published=True),
    "reserve-own": _recipe(6, markets.reserve, "2025-09-02", published=False),
    "reserve-awards": _recipe(6, markets.reserve, "2025-09-02", published=True, notified=True),
    "activations-local": _recipe(4, markets.tertiary, "2024-12-03", published=True, notified=True),
    "activations-mari": _recipe(4, markets.tertiary, "2025-09-02", published=True, notified=True),
    "tertiary-local-published": _recipe(6, markets.tertiary, "2024-12-03", published=True),
    "tertiary-local-own": _recipe(6, markets.tertiary, "2024-12-03", published=False),
    "tertiary-2026": _recipe(6, markets.tertiary, "2026-02-03", published=True),
    "rounds": _recipe(9, markets.rounds, "2025-07-15"),
    "chain": _recipe(4, programmes.chain, "2025-07-15"),
    "chain-changes-given": _recipe(3, programmes.chain, "2025-07-15", changes_given=True),
    "hourly-imbalance-published": _night(3, "2024-11-25", published=True),
    "hourly-imbalance-own": _night(3, "2024-11-25", published=False),
    "before-mari-published": _night(4, "2024-12-03", published=True),
    "before-mari-own": _night(3, "2024-12-03", published=False),
    "mari-published": _night(4, "2025-03-04", published=True),
    "mari-own": _night(3, "2025-03-04", published=False),
    "picasso-published": _night(4, "2025-07-15", published=True),
    "picasso-own": _night(3, "2025-07-15", published=False),
    "2026-published": _night(3, "2026-02-03", published=True),
    "complete-day": _recipe(1, markets.complete, "2025-07-15"),
}
