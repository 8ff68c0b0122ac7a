"""The simulated master regulator reports modes under parameters that it keeps to itself."""

from dataclasses import replace
from datetime import date
from decimal import Decimal as D
from functools import cache
from random import Random

import polars as pl
import pytest

from pipelines.benchmarks.afrr import as_tables
from pipelines.simulator.afrr import supervised_with
from pipelines.simulator.afrr.closed_loop import generate
from transforms.afrr import settle_afrr
from transforms.calibration.bounds import Span, box_of, fixed
from transforms.calibration.supervision import CLOCK, GRADES, fit_supervision, reported_modes
from transforms.rulebook import Rulebook

DAY = date(2025, 2, 3)
HIDDEN = {"PTROL": 0.7, "BTOLMAX": 4.4, "BTOLMIN": 1.5, "T_AT": 44, "K2": 12, "K": 2, "ATmin": 4, "T2": 24}


def operator(hidden, **size):
    return supervised_with(generate(DAY, **size), {name: D(str(value)) for name, value in hidden.items()})


@cache
def tables():
    return as_tables(operator(HIDDEN, providers=3, hours=1))


def cycles(given, telemetry=None, *, market=True):
    day = settle_afrr(
        given["afrr_offers"].filter(market | (pl.col("provider") == "S02")),
        given["afrr_system_cycles"].filter(market),
        given["afrr_provider_cycles"] if telemetry is None else telemetry,
        Rulebook().on(DAY),
        requirements=given["reserve_requirements"],
        published_offers=market,
    )
    return pl.concat(map(reported_modes, day.responses))


def outside(box, hidden):
    return [name for name, span in box.items() if not span.lowest <= hidden[name] < span.highest]


def test_the_bounds_hold_the_hidden_values_and_rule_out_others():
    seen = cycles(tables())
    fits = fit_supervision(seen, {})
    box = box_of(fits)
    assert (box.keys(), outside(box, HIDDEN), [fit.missed for fit in fits]) == (HIDDEN.keys(), [], [0] * 4)
    assert box["BTOLMAX"].lowest > 4.3
    # The twelfth cycle is the first past 44 s. While the clock's reading is open, it may have counted 44 or 48.
    assert box["T_AT"] == Span(40, 48)
    assert box_of(fit_supervision(seen, fixed(HIDDEN | {CLOCK: 0})))["T_AT"] == Span(44, 44)
    for name, value in (("T_AT", 48), ("BTOLMAX", 4), ("T2", 60), ("K2", 25)):
        assert any(fit.missed for fit in fit_supervision(seen, fixed(HIDDEN | {name: value, CLOCK: 0}))), name


def test_one_providers_telemetry_with_holes_widens_the_bounds_and_does_not_move_them():
    own = tables()["afrr_provider_cycles"].filter(provider="S02").filter(pl.int_range(pl.len()) % 400 < 385)
    fits = fit_supervision(cycles(tables(), own, market=False), {})
    assert (outside(box_of(fits), HIDDEN), sum(fit.missed for fit in fits)) == ([], 0)
    assert set(box_of(fits).values()) != {Span()}


@pytest.mark.long
def test_modes_that_arrive_a_cycle_late_leave_the_channel_within_its_bounds():
    late = tables()["afrr_provider_cycles"].with_columns(pl.col("mode").shift(1).over("provider"))
    fits = fit_supervision(cycles(tables(), late), {})
    assert fits[1].missed > 0
    assert outside(box_of(fits[:2]), HIDDEN) == []


def test_modes_that_do_not_follow_the_response_bound_nothing():
    telemetry = tables()["afrr_provider_cycles"]
    modes = pl.Series("mode", Random(0).choices(GRADES[:2], k=telemetry.height))
    assert set(box_of(fit_supervision(cycles(tables(), telemetry.with_columns(modes)), {})).values()) == {Span()}


def test_a_provider_that_is_always_active_cannot_tell_lenient_operators_apart():
    active = tables()["afrr_provider_cycles"].with_columns(mode=pl.lit("ACTIVO"))
    box = box_of(fit_supervision(cycles(tables(), active), {}))
    assert [name for name, span in box.items() if span != Span()] == ["BTOLMAX"]
    assert not box["BTOLMAX"].is_closed


@pytest.mark.long
@pytest.mark.parametrize("seed", range(8))
def test_any_hidden_values_lie_within_their_bounds(seed):
    rng = Random(seed)
    limits = {"PTROL": (0.3, 1.5), "BTOLMAX": (3, 7), "BTOLMIN": (0.5, 2.5), "T_AT": (10, 90), "K2": (3, 20)}
    limits |= {"K": (1.1, 4), "ATmin": (1, 8), "T2": (8, 60)}
    hidden = {name: round(rng.uniform(*ends), 0 if name.startswith("T") else 2) for name, ends in limits.items()}
    fits = fit_supervision(cycles(as_tables(replace(operator(hidden, seed=seed, hours=4), parameters=()))), {})
    assert (outside(box_of(fits), hidden), [fit.missed for fit in fits]) == ([], [0] * 4)
    assert box_of(fits)["T_AT"].is_closed
