"""Reports on a few rows of a user's own tables."""

import pytest

from pipelines import Cuadre
from tests.cases.inputs import indicators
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
@pytest.mark.first_case
def test_a_withdrawal_covers_an_hourly_need_and_an_expiry_does_not(cuadre, needs, up, down):
    run(
        cuadre,
        HOURLY_DAY,
        tertiary_offers=["period,direction,unit,block,mw,price", "23,up,A,1,200,40", "23,down,B,1,100,20"],
        tertiary_needs=["period,minute,direction,mw,end_minute", *(f"23,{need}" for need in needs)],
    )
    assert dict(cuadre.rows("SELECT direction, uncovered_mw FROM scarcity")) == {"up": up, "down": down}


BAND = {
    "band_offers": [
        "period,zone,unit,block,up_mw,down_mw,price",
        *("23,Z1,U1,1,30,20,10", "23,Z2,U2,1,45,10,11", "23,Z2,U3,1,0,20,12", "23,Z3,U4,1,60,40,15"),
    ],
    "reserve_requirements": ["period,direction,mw", "23,up,90", "23,down,60"],
}


def test_a_zone_beside_an_offer_is_the_units_provider_in_the_reports(cuadre):
    cuadre.load("party_map.csv", "kind,code,valid_from,zone\nunit,U1,2016-01-01,OTHER\n")
    run(cuadre, HOURLY_DAY, **BAND)
    assert dict(cuadre.rows("SELECT unit, zone FROM unit_parties")) == {"U1": "Z1", "U2": "Z2", "U3": "Z2", "U4": "Z3"}
    page = evolution(cuadre, HOURLY_DAY)
    assert page.row("Providers", HOURLY_DAY)[1:4] == ["3", "3", "3"]
    assert {row[0]: row[-1] for row in page.tables["MW by provider"]} == {"Z1": "50.0", "Z2": "75.0", "Z3": "100.0"}


def test_a_unit_that_changes_zone_is_paid_under_each(cuadre):
    run(
        cuadre,
        HOURLY_DAY,
        band_offers=[BAND["band_offers"][0], "1,Z1,U1,1,30,20,10", "2,Z2,U1,1,30,20,10"],
        reserve_requirements=["period,direction,mw", "1,up,30", "1,down,20", "2,up,30", "2,down,20"],
    )
    assert cuadre.rows("SELECT DISTINCT period, provider FROM stg_ledger ORDER BY 1") == [(1, "Z1"), (2, "Z2")]


def test_rejected_blocks_set_no_price_and_no_size(cuadre):
    # An offer must be the same in the four quarters of an hour, which only A's is.
    day, quarters = "2025-02-05", range(1, 5)
    offers = [
        *(f"{period},up,A,1,100,10" for period in quarters),
        "1,up,B,1,100,2",
        "1,down,B,1,100,2",
        "2,down,C,1,100,3",
    ]
    for name, content in indicators(day, {632: [100] * 4, 633: [100] * 2, 2130: [10] * 4, 634: [2, 3]}).items():
        cuadre.load(name, content)
    run(
        cuadre,
        day,
        reserve_offers=["period,direction,provider,block,mw,price", *offers],
        reserve_requirements=[
            "period,direction,mw",
            "1,down,100",
            "2,down,100",
            *(f"{period},up,100" for period in quarters),
        ],
    )
    assert cuadre.rows("SELECT DISTINCT provider FROM reserve_blocks WHERE reason <> 'rejected'") == [("A",)]
    page = evolution(cuadre, day)
    baselines = [row[:5] for row in page.tables["Effect on the price (estimate)"] if row[1] == "0"]
    assert baselines == [["up", "0", "4", "10.00", "4,000.00"]]
    assert [row[0] for row in page.tables["MW by provider"]] == ["A"]
