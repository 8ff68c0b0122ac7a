import pytest

from pipelines import Cuadre
from tests.samples import NEEDS, OFFERS, stored_tables

DAYS = [f"2026-06-{day:02}" for day in range(1, 7)]


class Market:
    """One block a day, at a price that tells one version of the day from another."""

    days = DAYS

    def files(self, folder, price, days=DAYS):
        folder = folder / f"price-{price}"
        folder.mkdir(exist_ok=True)
        (folder / "reserve_offers.csv").write_text(OFFERS + "".join(f"{day},1,up,A,1,10,{price},0\n" for day in days))
        (folder / "reserve_requirements.csv").write_text(NEEDS + "".join(f"{day},1,up,10\n" for day in days))
        return folder

    def prices(self, home):
        """The price that each result table shows for the first day, all in one query."""
        selects = (
            f"(SELECT max(price) FROM {name} WHERE day = '{DAYS[0]}')"
            for name in ("ledger", "reserve_prices", "reserve_blocks")
        )
        return set(Cuadre(home).sql(f"SELECT {', '.join(selects)}").row(0))

    def tables(self, home):
        return stored_tables(home)


@pytest.fixture(scope="session")
def market():
    return Market()
