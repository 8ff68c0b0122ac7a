"""The cases see Cuadre as a user does: files go in, and tables and a reconciliation come out."""

from collections import Counter
from datetime import date
from itertools import count

import polars as pl
import pytest

from pipelines import Cuadre
from warehouse.store import Warehouse


class Results:
    def __init__(self, home, day, said):
        self._home, self._day = home, day
        self.said = said
        """What the load and the run told the user."""

    def table(self, name):
        return Warehouse(self._home).draft(date.fromisoformat(self._day)).read(name)

    def amounts(self, *codes, basis=("recomputed", "published", "estimated"), **where):
        """Euros by period, party and code. A code may be given by its beginning, as `OP*`."""
        rows = self.table("ledger").filter(pl.col("basis").is_in(basis), **where)
        if codes:
            rows = rows.filter(pl.col("code").str.contains(f"^({'|'.join(codes).replace('*', '.*')})$"))
        totals = Counter()
        for *key, euros in rows.select("period", "party", "code", "amount_eur").rows():
            totals[tuple(key)] += euros
        return {key: float(euros) for key, euros in totals.items() if euros}

    def firm(self, *codes, **where):
        return self.amounts(*codes, basis=("recomputed", "published"), **where)

    def findings(self, *checks):
        """Each finding's period and check."""
        found = set(self.table("findings").select("period", "check_name").rows())
        return {(period, check) for period, check in found if not checks or check in checks}

    def reconciled(self, **options):
        return Cuadre(self._home).reconcile(self._day, **options).rows

    def statuses(self, code, **options):
        rows = self.reconciled(**options).filter(code=code)
        return {(period, party): status for period, party, status in rows.select("period", "party", "status").rows()}

    def claims(self, **options):
        """The euros claimed, by period, party and code."""
        rows = self.reconciled(**options).filter("claim").select("period", "party", "code", "claim_eur").rows()
        return {tuple(key): float(euros) for *key, euros in rows}


@pytest.fixture
def settle(cuadre, recompute, monkeypatch):
    """Load files, given as a folder or as contents by name, and recompute a day. A further call adds to them."""
    loads = count(1)
    # The structural check would take as long as the rules, and these tests are about the rules.
    monkeypatch.setitem(recompute.__globals__, "structural_problems", lambda _: {})

    def day_of(day, files):
        folder = files
        if isinstance(files, dict):
            folder = cuadre.folder / f"load_{next(loads)}"
            for name, content in files.items():
                cuadre.write(f"{folder.name}/{name}", content)
        loaded = cuadre("load", folder)
        return Results(cuadre.home, day, loaded.out + loaded.err + recompute(day))

    return day_of
