"""The findings that concern some parties, with their share of those about the system."""

from collections.abc import Iterable
from datetime import date

import polars as pl

from dbt_like_sql import runner
from warehouse.store import Warehouse

_QUERY = """FROM party_findings WHERE list_contains(?::VARCHAR[], party)
    ORDER BY abs(share_eur) DESC NULLS LAST, day, start_utc, check_name, direction, party, item"""


def findings_of(warehouse: Warehouse, days: Iterable[date], parties: Iterable[str]) -> pl.DataFrame:
    """Rows of the mart `party_findings`, the largest share first."""
    return runner.query(warehouse, _QUERY, [list(parties)], days)
