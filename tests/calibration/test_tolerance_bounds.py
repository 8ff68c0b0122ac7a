"""The simulated operator clears small ladders with a tolerance that it keeps to itself."""

from datetime import date
from decimal import Decimal as D
from random import Random

import polars as pl
import pytest

from pipelines.simulator.reserve.auction import Block, clear
from transforms.calibration.bounds import Span, estimates, fixed
from transforms.calibration.tolerance import BASE, fit_tolerance, price_rises
from transforms.rulebook import Rulebook

RULES = Rulebook().on(date(2026, 6, 1))
AT_90 = fixed({BASE: 0})


def ladder(*steps, indivisible=()):
    return [Block(f"P{n}", 1, D(mw), D(str(price)), n in indivisible) for n, (mw, price) in enumerate(steps)]


def drawn(rng):
    price, steps = D(rng.randint(100, 3000)) / 100, []
    for mw in (rng.randint(860, 940), *(rng.randint(15, 60) for _ in range(9))):
        steps.append((mw, price))
        price += D(rng.randint(1, 500)) / 100
    return ladder(*steps)


def cleared(ladders, percent=None, eur=None):
    outcomes = (clear(blocks, 1000, tolerance_percent=percent, tolerance_eur=eur) for blocks in ladders)
    return [(outcome.price, outcome.total_mw) for outcome in outcomes]


def rises(ladders, results, *, curve=False, doubts=None):
    rows = [(n, b.price, b.mw, b.indivisible) for n, blocks in enumerate(ladders) for b in blocks]
    blocks = pl.DataFrame(rows, ["period", "price", "mw", "indivisible"], orient="row").with_columns(
        direction=pl.lit("up"), offered_mw="mw", reason=pl.lit("assigned"), doubts=pl.lit(doubts, pl.String)
    )
    money = pl.Decimal(18, 6)
    auctions = pl.DataFrame(results, {"published_price": money, "published_mw": money}, orient="row").with_columns(
        period=pl.int_range(pl.len()), direction=pl.lit("up"), requirement_mw=D(1000), sheet_mw=pl.lit(None, money)
    )
    return price_rises(blocks.filter(not curve), blocks.filter(curve), auctions, RULES)


def covers(span, value):
    return span.lowest <= float(value) < span.highest


@pytest.mark.parametrize("seed", [1, 2, *(pytest.param(seed, marks=pytest.mark.long) for seed in range(3, 9))])
def test_the_bounds_close_in_on_the_hidden_tolerance_and_fewer_auctions_only_widen_them(seed):
    rng = Random(seed)
    hidden = {"TOLPRECRVA": D(rng.randint(150, 350)) / 10, "ABS-TOLPRECRVA": D(rng.randint(200, 400)) / 100}
    ladders = [drawn(rng) for _ in range(250)]
    results = cleared(ladders, *hidden.values())
    cases = rises(ladders, results, curve=seed % 2 == 1)
    (fit,), (few,), (either,) = (
        fit_tolerance(cases, AT_90),
        fit_tolerance(cases.filter(pl.col("period") < 12), AT_90),
        fit_tolerance(cases, {}),
    )
    assert fit.missed == 0
    for name, value in hidden.items():
        span = fit.box[name]
        assert covers(span, value)
        assert span.highest < 1.5 * span.lowest
        for wider in (few, either):
            assert wider.box[name].lowest <= span.lowest < span.highest <= wider.box[name].highest
    assert fit_tolerance(cases, fixed({BASE: 1}))[0].missed > 5
    estimated = cleared(ladders, *estimates(fit_tolerance, cases, AT_90).values())
    assert sum(ours != theirs for ours, theirs in zip(estimated, results, strict=True)) <= 2


def test_operators_whose_tolerances_never_bind_cannot_be_told_apart():
    ladders = [drawn(Random(n)) for n in range(30)]
    for tolerance in ((None, None), (5000, 1), (1, 500)):
        cases = rises(ladders, cleared(ladders, *tolerance))
        (fit,) = fit_tolerance(cases, {})
        assert (fit.beyond, set(fit.box.values())) == (0, {Span()})
        assert estimates(fit_tolerance, cases, AT_90) == {}


def test_one_stop_gives_upper_bounds_alone():
    (fit,) = fit_tolerance(rises([ladder((920, 10), (200, 14))], [(10, 920)]), {})
    assert fit.box == {"TOLPRECRVA": Span(0, 40), "ABS-TOLPRECRVA": Span(0, 4)}


def test_a_few_wrong_results_leave_the_truth_within_the_bounds_and_a_changed_tolerance_fits_nothing():
    ladders = [drawn(Random(n)) for n in range(250)]
    right, strict = cleared(ladders, 25, 3), cleared(ladders, 2, D("0.2"))
    (fit,) = fit_tolerance(rises(ladders, strict[:6] + right[6:]), AT_90)
    assert fit.missed > 0
    assert fit.holds
    assert covers(fit.box["TOLPRECRVA"], 25)
    assert covers(fit.box["ABS-TOLPRECRVA"], 3)
    assert not fit_tolerance(rises(ladders, strict[:125] + cleared(ladders[125:], 90, 9)), AT_90)[0].holds


@pytest.mark.parametrize(
    ("blocks", "result", "options"),
    [
        (ladder((920, 10), (200, 14)), (10, 910), {}),  # inside a price
        (ladder((920, 10), (200, 14)), (11, 920), {}),  # at a price that nobody offered
        (ladder((920, 10), (200, 14)), (10, None), {}),
        (ladder((880, 10), (200, 14)), (10, 880), {}),  # below 90 %
        (ladder((920, 10)), (10, 920), {}),  # nothing more was offered
        (ladder((999, 10), (5, 11), (5, 11), (5, 11)), (10, 999), {}),  # a third of a MW each
        (ladder((920, 10), (200, 11), indivisible=[1]), (10, 920), {}),
        (ladder((920, 10), (200, 11)), (10, 920), {"curve": True}),  # the step may be that indivisible block
        (ladder((920, 10), (200, 14)), (10, 920), {"doubts": "rounded_ladder"}),
        (ladder((920, 10), (200, 14)), (10, 920), {"doubts": "lone_ladder"}),
        (ladder((920, 10), (200, 14)), (10, 920), {"doubts": "users_ladder"}),
    ],
)
def test_a_stop_with_another_explanation_is_no_evidence(blocks, result, options):
    assert rises([blocks], [result], **options).is_empty()
