"""A wrong price of the system's shows for each party concerned, with the euros of its own quantity."""

from decimal import Decimal

from pipelines import Cuadre
from pipelines.spanish import code_rows
from tests.cases import inputs
from tests.cases.inputs import indicators, reserve_needs, table
from tests.cases.test_errors_of_ree import DAY, HOURLY_DAY, ladder, regulation
from warehouse.store import Warehouse

SHARES = """SELECT check_name, period, party, share_eur FROM party_findings WHERE of_system ORDER BY ALL"""


def test_a_provider_with_only_its_awards_sees_its_share_of_a_wrong_reserve_price(cuadre, settle):
    """The curve meets the 600 MW at 12 €/MW. REE paid 10."""
    header = "Cuarto de Hora del dia;Sentido;Precio (€/MW);Potencia ofertada (MW)"
    curve = f"11/02/2025;;;\n{header}\n1;Subir;10;400\n1;Subir;12;300\n"
    awards = table("reserve_awards", "period,direction,provider,mw", "1,up,P,30", "1,down,P,9", "1,up,Q,0", day=DAY)
    settle(
        DAY,
        {"Curvas_Ofertas_aFRR_20250211.csv": curve} | awards | indicators(DAY, {630: [600], 632: [600], 2130: [10]}),
    )
    assert cuadre.rows(SHARES) == [("reserve_price", 1, "P", 30 * 2)]
    assert Cuadre(cuadre.home).findings(DAY, party="P").select("eur", "share_eur").rows() == [(600 * 2, 30 * 2)]
    assert Cuadre(cuadre.home).findings(DAY).select("party", "eur").rows() == [(None, 600 * 2)]
    for shown in (cuadre("findings", DAY, "--party", "P").out, cuadre("explain", DAY, 1, "P").out):
        assert "reserve_price" in shown
        assert "60.00" in shown
        assert "1,200" not in shown


def test_wrong_energy_prices_are_shared_by_each_partys_energy(cuadre, settle):
    own = ("1,A,mFRR,up,scheduled,25", "1,B,mFRR,down,scheduled,4", "1,C,mFRR,up,QH0,7", "2,A,mFRR,up,scheduled,5")
    energies = table("balancing_energies", "period,product,direction,mwh,price", "3,aFRR,up,100,80", day=DAY)
    settle(
        DAY,
        # The indicators have 77 for sheet 30's 80, and an imbalance price of 70 for the 80 that §14.2 gives.
        inputs.balance(DAY, {("GEN", 3): 23})
        | {
            "redispatches_own.csv": "day,period,unit,service,direction,activation,mwh\n"
            + "".join(f"{DAY},{row}\n" for row in own)
        }
        | inputs.tertiary_price_sheet(DAY, {1: 80, 2: 60})
        | indicators(DAY, {2197: [77, 60], 763: [0, 0, 70]})
        | energies
        # P's 80 MW were paid 110 where its block of 45 was the last.
        | regulation(DAY, {22: 110}, {})
        | ladder(DAY),
    )
    assert cuadre.rows(SHARES) == [
        ("afrr_cycle_price", 22, "P", 20 * (45 - 110)),
        ("imbalance_indicator", 3, "BGEN", 3 * 10),
        ("tertiary_price_sources", 1, "A", 25 * 3),
        ("tertiary_price_sources", 1, "B", -4 * 3),
    ]
    # Nothing links P and Q to a BRP, so their energy may belong in this one's imbalance.
    warehouse = Warehouse(cuadre.home)
    codes = warehouse.draft(None)
    codes.put("doubts", "rules", code_rows())
    warehouse.commit(codes)
    assert cuadre.rows("SELECT party FROM party_findings WHERE share_estimated") == [("BGEN",)]


def test_the_bands_one_price_is_shared_on_both_directions(cuadre, settle):
    offers = ("1,Z,U,1,420,300,5", "1,Y,V,1,280,200,6", "1,X,W,1,140,100,40")
    settle(
        HOURLY_DAY,
        table("band_offers", "period,zone,unit,block,up_mw,down_mw,price", *offers, day=HOURLY_DAY)
        | reserve_needs(HOURLY_DAY, [1], 700, 500)
        | indicators(HOURLY_DAY, {632: [700], 633: [500], 634: [5.5]}, minutes=60),
    )
    half = Decimal("0.5")
    assert cuadre.rows(SHARES) == [("reserve_price", 1, "U", 720 * half), ("reserve_price", 1, "V", 480 * half)]
