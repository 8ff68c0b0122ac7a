from datetime import date

import polars as pl

from transforms.rulebook import Rulebook

MARCH, APRIL, MAY = (date(2025, month, 1) for month in (3, 4, 5))


def moved(dates):
    return Rulebook(pl.DataFrame({"name": list(dates), "valid_from": list(dates.values()), "value": 1}))


def test_moving_an_implemented_resolution_moves_the_rules_that_it_brought():
    rulebook = moved({"BOE-A-2025-13076": APRIL})
    assert not rulebook.on(MARCH).since("VOLTAGE_SERVICE")
    assert rulebook.on(APRIL).since("VOLTAGE_SERVICE")
    assert rulebook.on(APRIL).cite("14.4", "§8") == "P.O. 14.4 §8 (BOE-A-2025-13076)"


def test_a_milestones_own_row_wins_over_its_resolutions():
    rules = moved({"BOE-A-2025-13076": MARCH, "VOLTAGE_SERVICE": MAY}).on(APRIL)
    assert rules.fingerprint == Rulebook().on(APRIL).fingerprint


def test_moving_a_resolution_that_is_not_implemented_moves_only_its_warning():
    rules = moved({"BOE-A-2025-5342": MAY}).on(APRIL)
    assert rules.since("QUARTER_HOUR_TRADING") and rules.warning(["14.4"]) is None


def test_a_whole_text_supersedes_the_earlier_ones_and_an_amendment_adds_to_it():
    rules = Rulebook().on(date(2025, 11, 1))
    assert [text.boe_id for text in rules.texts("3.1")] == ["BOE-A-2025-13076", "BOE-A-2025-21198"]
    assert rules.cite("7.2", "§5") == "P.O. 7.2 §5 (BOE-A-2024-11535)"
    assert Rulebook().on(date(2016, 3, 1)).cite("7.2", "§5").endswith("11535, the nearest text held)")
