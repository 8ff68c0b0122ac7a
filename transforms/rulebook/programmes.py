"""Constants and times of the programming process (P.O. 3.1), REE's publications (P.O. 9.1) and balancing duties."""

from typing import NamedTuple

from transforms.rulebook.records import Constant

_CLAIMS, _CONDITIONS = "P.O. 3.1 annex IV", "Balancing conditions art."

CONSTANTS = (
    Constant("PROGRAMME_TOLERANCE_MWH", "0.05", "Gap in a programme that is put down to rounding", "Cuadre's choice"),
    Constant("BREAKDOWN_TOLERANCE_MWH", "0.1", "Gap allowed between a breakdown and its programme", "P.O. 3.1 §7.1"),
    Constant(
        "BREAKDOWN_TOLERANCE_MWH", "0.025", "The same: 0.1 MW for a quarter-hour", "P.O. 3.1 §7.1", "VOLTAGE_SERVICE"
    ),
    Constant("CHANGE_NOTICE_MINUTES", "30", "Least notice of a programme change", "P.O. 3.1 §12"),
    Constant("PROGRAMME_ANSWER_DAYS", "5", "Working days for REE to answer a claim on a programme", _CLAIMS),
    Constant("PROGRAMME_DISAGREEMENT_DAYS", "3", "Working days to disagree with that answer", _CLAIMS),
    Constant("UNIT_MIN_OFFER_MW", "1", "Least that a balancing unit must be able to offer", f"{_CONDITIONS} 7.4"),
    Constant("DEVIATION_NOTICE_MWH", "7.5", "A quarter-hour's deviation that must be declared", f"{_CONDITIONS} 25.1"),
)


class Time(NamedTuple):
    """The later of a clock time and so many minutes after another step. A step's last version in force applies."""

    step: str
    clock: str | None = None
    after: str | None = None
    minutes: int = 0
    since: str | None = None
    until: str | None = None
    section: str = "annex I"
    days_before: int = 1
    backup_minutes: int | None = None
    """In place of `minutes`, on a day with a backup auction (SDR) on the French border."""


def _auction(number: int, closes: str, results: str, days_before: int, **era: str | None) -> tuple[Time, ...]:
    name, since, until = f"auction_{number}", era.get("since"), era.get("until")
    return (
        Time(f"{name}_close", closes, since=since, until=until, days_before=days_before),
        Time(f"{name}_results", results, since=since, until=until, days_before=days_before),
        Time(f"{name}_nominations", None, f"{name}_results", 15, since, until),
        Time(f"{name}_phf", None, f"{name}_nominations", 5, since, until),
    )


_2025, _OCTOBER, _2026 = "VOLTAGE_SERVICE", "PTR_ON_ORDER", "PTR_ALWAYS"
_SIX = (("15:00", "15:07", 1), ("17:50", "17:57", 1), ("21:50", "21:57", 1))
_SIX_LATER = (("01:50", "01:57", 0), ("04:50", "04:57", 0), ("09:50", "09:57", 0))
_THREE = (("15:00", "15:20", 1), ("22:00", "22:20", 1), ("10:00", "10:20", 0))

# Each step stands after the one that it follows.
TIMES = (
    Time("french_rights", "08:30"),
    Time("french_rights_published", "09:00"),
    Time("early_bilaterals", "10:15"),
    Time("forecasts", "10:30"),
    Time("results", "13:00"),
    Time("nominations", "13:00", "results", 20),
    Time("nominations", "13:00", "results", 10, _2026, backup_minutes=20),
    Time("pdbf", "13:30", "results", 30),
    Time("pdbf", "13:15", "results", 15, _2026, backup_minutes=25),
    Time("breakdowns", "13:00", "results", 20),
    Time("breakdowns", None, "pdbf", 15, _2026),
    Time("restriction_offers", None, "pdbf", 15),
    Time("pdbf_claims", None, "pdbf", 30, section="annex IV"),
    Time("pdvp", "14:45", "pdbf", 75),
    # For these months the 75 minutes held only if the first intraday auction was annulled.
    Time("pdvp", "14:45", since=_2025),
    Time("pdvp", "14:45", "pdbf", 75, _OCTOBER),
    Time("pdvp_claims", None, "pdvp", 10, section="annex IV"),
    Time("reserve_requirements", "14:45"),
    Time("reactive_requirements", "15:30", since=_2025),
    Time("reactive_offers", "16:00", "pdvp", 75, _2025),
    Time("reactive_allocation", "16:30", "reactive_offers", 30, _2025),
    Time("reactive_claims", None, "reactive_allocation", 30, _2025, section="annex IV"),
    Time("reserve_offers", "16:00", "pdvp", 75),
    Time("reserve_offers", "17:00", "reactive_allocation", 30, _2025),
    Time("reserve_allocation", "16:30", "reserve_offers", 30),
    Time("reserve_allocation", "17:30", "reserve_offers", 30, _2025),
    Time("reserve_claims", None, "reserve_allocation", 30, section="annex IV"),
    Time("backup_offers", "20:00"),
    Time("tertiary_requirements", "21:00"),
    Time("tertiary_offers", "23:00"),
    *(time for n, each in enumerate((*_SIX, *_SIX_LATER), 1) for time in _auction(n, *each, until=_2025)),
    *(time for n, each in enumerate(_THREE, 1) for time in _auction(n, *each, since=_2025)),
)

# Step, section, minutes ahead, and whether of the round's hour rather than of the quarter-hour itself.
NOTICES = (
    ("round_nominations", "§11.2", 50, True),
    ("phfc", "§11.2", 45, True),
    ("round_confirmed", "§11.2", 40, True),
    ("offer_updates", "§9, §13", 25, False),
    ("last_breakdowns", "§7.1", 5, False),
)
# P.O. 9.1 annex I: minutes after a period, and months and days after its day.
TOTALS_MINUTES = 30
DISCLOSURES = (("by_technology", 0, 3), ("by_participant", 1, 0), ("by_unit", 0, 90))
# Balancing conditions art. 14.
MONTHS_TO_MEND, MONTHS_TO_REASSESS = 1, 60
