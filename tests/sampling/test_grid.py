"""The method itself, on a few samples. Seconds count from midnight."""

from datetime import date, timedelta
from decimal import Decimal as D

import polars as pl
import pytest

from transforms.market_time import day_start
from transforms.rulebook import Rulebook
from transforms.sampling import ends_of, onto_grid

DAY = date(2025, 3, 3)


def gridded(samples, **options):
    """By second: mw, its two ends, the state, and whether anything was filled."""
    rows = [(day_start(DAY) + timedelta(seconds=second), mw, state) for second, mw, state in samples]
    schema = {"time": pl.Datetime("us", "UTC"), "mw": pl.Decimal(18, 6), "state": pl.String}
    rows = onto_grid(pl.DataFrame(rows, schema, orient="row"), None, Rulebook().on(DAY), **options)
    least, most = ends_of(rows, "mw")
    found = rows.select("time", "mw", least.alias("least"), most.alias("most"), "state", "filled").rows()
    return {(time - day_start(DAY)).total_seconds(): tuple(rest) for time, *rest in found}


def test_numbers_follow_the_line_and_states_the_nearer_sample():
    found = gridded([(second, D(second), "ON" if second < 310 else "OFF") for second in range(200, 401, 10)])
    assert list(found) == list(range(200, 401, 4))
    assert found[300] == (300, 300, 300, "ON", False)
    assert found[304] == (304, 300, 310, "ON", True)
    assert found[308] == (308, 300, 310, "OFF", True)


@pytest.mark.parametrize("step", [1, 2, 4])
def test_samples_between_the_cycles_change_nothing(step):
    found = gridded([(second, D(second % 4), "ON") for second in range(900, 0, -step)])
    assert found == dict.fromkeys(range(4, 901, 4), (0, 0, 0, "ON", False))


@pytest.mark.parametrize(("apart", "cycles"), [(60, 16), (64, 2)])
def test_a_gap_of_over_a_minute_is_not_filled(apart, cycles):
    assert len(gridded([(100, D(1), "ON"), (100 + apart, D(1), "ON")])) == cycles


@pytest.mark.parametrize(("first", "last", "span"), [(10, 890, (4, 900)), (0, 896, (0, 900)), (21, 881, (24, 880))])
def test_a_first_or_last_sample_is_held_only_to_a_near_edge_of_its_quarter_hour(first, last, span):
    found = gridded([(second, D(1), "ON") for second in (*range(first, last, 10), last)])
    assert (min(found), max(found)) == span


def test_a_lone_stamp_off_the_grid_gives_no_cycle():
    assert gridded([(101, D(1), "ON")]) == {}


def test_a_blank_is_filled_unless_it_says_something():
    samples = [(second, None if second == 200 else D(5), "ON") for second in range(100, 301, 4)]
    assert gridded(samples)[200] == (5, 5, 5, "ON", True)
    assert gridded(samples, meant_blanks={"mw": pl.lit(True)})[200] == (None, None, None, "ON", False)


def test_the_ends_reach_beyond_two_samples_that_noise_makes_alike():
    noisy = {second: D(second // 4 % 2) for second in range(100, 301, 4)}
    _, least, most, *_ = gridded([(second, mw, "ON") for second, mw in noisy.items() if second != 204])[204]
    assert noisy[200] == noisy[208] == 0 and least <= noisy[204] == 1 <= most
