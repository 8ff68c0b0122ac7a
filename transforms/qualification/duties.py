"""Who must take a test, who may take one together, and what it costs to have no control centre."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from transforms.rulebook import DayRules, Rulebook


def needs_afrr_test(rules: DayRules, untested: Decimal, total: Decimal) -> bool:
    """§5.3 exempts power that is under either limit."""
    return not (untested < rules.value("UNTESTED_SHARE") * total or untested <= rules.value("UNTESTED_MW"))


def needs_ramp_test(rules: DayRules, untested: Decimal, total: Decimal) -> bool:
    """§6.4 asks for the test at either limit, in each direction apart."""
    return untested >= rules.value("UNTESTED_SHARE") * total or untested >= rules.value("UNTESTED_MW")


def may_test_jointly(rules: DayRules, maxima: Sequence[Decimal]) -> bool:
    """§5.2 and §6.2, for units of one control centre and one programming unit."""
    return rules.value("JOINT_TEST_MIN_MW") < sum(map(abs, maxima)) <= rules.value("JOINT_TEST_MAX_MW")


def may_repeat(rules: DayRules, repeats_this_year: int) -> bool:
    """§5.1 and §6.1: once more, without REE's leave."""
    return repeats_this_year < rules.value("TEST_REPEATS")


def needs_minimum_test(old: Decimal, new: Decimal, *, equipment_changed: bool) -> bool:
    """§7.1."""
    return new < old or (new > old and equipment_changed)


@dataclass(frozen=True)
class Plant:
    """A renewable, cogeneration or waste plant, or a group of them. Changes add up from 19 January 2021."""

    installed: Decimal
    maximum: Decimal
    """Before anything was added."""
    is_new: bool = False
    joins_balancing: bool = False
    """For the first time with a control centre, through a physical unit with a specific location."""
    changes_centre: bool = False
    replaced: Decimal = Decimal(0)
    added: Decimal = Decimal(0)


def control_test_grounds(rules: DayRules, plant: Plant) -> dict[str, bool]:
    """§4.1's conditions, by letter. Any of them calls for the test."""
    is_large = plant.installed > rules.value("CONTROL_TEST_MW")
    return {
        "a": (plant.is_new or plant.joins_balancing) and is_large,
        "b": plant.joins_balancing and not is_large,
        "c": plant.changes_centre and is_large,
        "d": plant.replaced > rules.value("CONTROL_REPLACED_SHARE") * plant.installed,
        "e": plant.added > rules.value("CONTROL_ADDED_SHARE") * plant.maximum,
    }


def may_volunteer(rules: DayRules, plant: Plant) -> bool:
    return rules.value("CONTROL_VOLUNTARY_MW") < plant.installed <= rules.value("CONTROL_TEST_MW")


def centre_penalties(rulebook: Rulebook, installed: Decimal, first: date, last: date) -> dict[date, Decimal]:
    """§4.4: the euros of each month of an unbroken breach."""
    penalties = {}
    for number, index in enumerate(range(first.year * 12 + first.month - 1, last.year * 12 + last.month), 1):
        rules = rulebook.on(date(index // 12, index % 12 + 1, 1))
        amount = rules.value("CENTRE_PENALTY_EUR") + rules.value("CENTRE_PENALTY_EUR_MW") * installed
        is_due = number >= rules.value("CENTRE_PENALTY_MONTH")
        penalties[rules.day] = (amount * is_due).quantize(Decimal("0.01"), "ROUND_HALF_UP")
    return penalties
