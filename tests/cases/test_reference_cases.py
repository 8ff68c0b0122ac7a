"""The folders of ../shared/cases, each loaded whole and run, against the values worked from the regulation."""

import pytest

IMBALANCE = ("DCDESV", "OPDESV", "OPEINC*")


@pytest.fixture
def case(real, settle):
    def results(name, day):
        folder = real.parent / "cases" / name
        if not folder.is_dir():
            pytest.skip(f"the case {name} is not in ../shared/cases")
        return settle(day, folder)

    return results


def test_own_reserve_offers_cleared(case):
    assert case("own_reserve_offers_cleared", "2025-09-02").amounts() == {}


def test_own_offers_as_the_ladder(case):
    assert case("own_offers_as_the_ladder", "2025-09-02").amounts() == {}


def test_offers_of_the_day_before(case):
    results = case("offers_of_the_day_before", "2025-03-04")
    assert results.amounts(period=41, basis=["published"]) == {(41, "A", "DCSEC"): 500}
    assert results.findings() == set()
    assert results.claims() == {}


def test_ptr_midnight_user_rows(case):
    results = case("ptr_midnight_user_rows", "2025-03-04")
    assert results.firm(party="A", period=1) == results.firm(party="A", period=96) == {}
    assert results.amounts(party="B", period=96) == {(96, "B", "DCSEC"): 500}
    assert results.findings() == set()


def test_error_filter_restarts(case):
    results = case("error_filter_restarts", "2025-03-04")
    assert results.firm() == {}
    assert (42, "A", "OPRIS") in results.amounts()


def test_phantom_penalty(case):
    assert case("phantom_penalty", "2024-12-03").amounts(*IMBALANCE) == {}


def test_mer_paid_twice(case):
    assert case("mer_paid_twice", "2025-07-15").amounts("DCTERMER", *IMBALANCE) == {(1, "A", "DCTERMER"): 2300}


def test_hourly_meter_divided(case):
    assert case("hourly_meter_divided", "2024-11-25").firm(*IMBALANCE) == {}


def test_rcp_hour(case):
    results = case("rcp_hour", "2016-03-02")
    assert results.amounts("DCSEC", basis=["published"]) == {(1, "Y", "DCSEC"): 540, (1, "Z", "DCSEC"): 1800}


def test_counterfactual_claim(case):
    assert case("counterfactual_claim", "2025-07-15").claims() == {}


def test_round_mix(case):
    assert case("round_mix", "2025-07-15").statuses("DCDESV") == {(1, "BA"): "matched"}


def test_partly_mapped(case):
    results = case("partly_mapped", "2024-12-03")
    assert [results.statuses("DCTERD")[period, "A"] for period in (2, 3)] == ["not_compared"] * 2
    assert results.claims() == {}


def test_undue_penalty_never_claimed(case):
    claims = case("undue_penalty_never_claimed", "2025-07-15").claims()
    assert claims == {(1, "BA", "OPEINCLEBALS"): 400, (2, "BA", "OPDESV"): 4500}


def test_no_setpoint_or_price_finding(case):
    findings = case("no_setpoint_or_price_finding", "2025-03-04").findings()
    assert {(42, "afrr_cycle_price"), (43, "afrr_setpoint")} <= findings
    assert {period for period, _ in findings} == {42, 43}


def test_ree_stops_inside_a_block(case):
    assert case("ree_stops_inside_a_block", "2025-09-02").findings("reserve_volume", "reserve_allocation")


def test_band_stop_within_margin(case):
    results = case("band_stop_within_margin", "2016-03-02")
    assert results.findings("reserve_price", "reserve_volume") == set()
    assert sum(results.firm().values()) == 5225


def test_frozen_setpoints(case):
    results = case("frozen_setpoints", "2025-03-04")
    assert results.amounts("OP*") == {}
    assert (40, "A", "DCSEC") in results.amounts()


def test_odd_columns(case):
    results = case("odd_columns", "2025-03-04")
    assert results.amounts(party="A") == {}
    # With T of 1000 s, C is expected to give 20 × (1 − 0.996^n) MW after n cycles. It gives 5, and its KRI is 1.
    expected = [20 * (1 - 0.996**cycles) for cycles in range(225, 450)]
    penalty = sum(mw - 5 for mw in expected) / 900 * 100
    assert results.amounts(party="C", period=41) == {(41, "C", "OPRIS"): pytest.approx(-penalty, abs=0.01)}


def test_hourly_pmd(case):
    assert case("hourly_pmd", "2025-07-15").amounts() == {(9, "A", "OPERPVPV"): -3000}


def test_sheet_in_mw(case):
    results = case("sheet_in_mw", "2026-06-15")
    assert results.amounts(*IMBALANCE) == {}
    assert set(results.table("brp_imbalances")["imbalance_mwh"]) == {0}


def test_pcdem_exemption(case):
    assert case("pcdem_exemption", "2024-11-25").amounts("OPCSA", period=1) == {(1, "D", "OPCSA"): -400}


def test_voltage_penalty_date(case):
    assert case("voltage_penalty_date", "2025-07-15").amounts() == {}


def test_energy_decimals(case):
    results = case("energy_decimals", "2025-01-15")
    assert results.amounts() == {}
    assert set(results.table("brp_imbalances")["imbalance_mwh"]) == {0}


def test_dm_all_or_nothing_gap(case):
    results = case("dm_all_or_nothing_gap", "2016-03-02")
    assert results.amounts(party="A") == {}
    assert results.amounts(period=21) == {(21, "B", "DCRR_GD"): 20000}


def test_band_rounded_to_shortage(case):
    auctions = case("band_rounded_to_shortage", "2016-03-02").table("reserve_prices").filter(direction="up")
    assert auctions.select("mw", "outcome").rows() == [(89, "shortage"), (599, "within_margin")]
