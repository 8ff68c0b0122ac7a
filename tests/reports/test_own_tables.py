"""Reports on a few rows of a user's own tables."""

import pytest

from pipelines import Cuadre
from tests.reports.test_reports import Page

HOURLY_DAY = "2016-03-27"


def run(cuadre, day, **tables):
    """Each table is its header and its rows, both without the day."""
    for name, (header, *rows) in tables.items():
        cuadre.load(f"{name}.csv", "\n".join([f"day,{header}", *(f"{day},{row}" for row in rows)]))
    cuadre("run", day, "--offline")


def evolution(cuadre, day):
    return Page(Cuadre(cuadre.home).report("afrr-evolution", day, day, out=cuadre.folder))


@pytest.mark.parametrize(
    ("needs", "up", "down"),
    [
        (["0,up,150,", "30,down,200,"], 0, 0),
        (["0,up,150,", "30,down,80,"], 0, 0),
        (["0,up,150,", "30,down,300,"], 0, 300 - 150 - 100),
        (["0,up,150,", "20,down,150,", "40,up,230,"], 230 - 200, 0),
        (["0,up,150,30", "30,down,200,"], 0, 200 - 100),
    ],
)
def test_a_withdrawal_covers_an_hourly_need_and_an_expiry_does_not(cuadre, needs, up, down):
    run(
        cuadre,
        HOURLY_DAY,
        tertiary_offers=["period,direction,unit,block,mw,price", "23,up,A,1,200,40", "23,down,B,1,100,20"],
        tertiary_needs=["period,minute,direction,mw,end_minute", *(f"23,{need}" for need in needs)],
    )
    assert dict(cuadre.rows("SELECT direction, uncovered_mw FROM scarcity")) == {"up": up, "down": down}
