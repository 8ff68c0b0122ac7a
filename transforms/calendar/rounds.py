"""The five settlement rounds of a month, P.O. 14.1 §6."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta

from transforms.calendar.claims import END_OF_DAY, last_day_for_an_answer
from transforms.calendar.working_days import WorkingDays, term
from transforms.market_time import MADRID, ONE_DAY
from transforms.rulebook import Rulebook

FIRST, SECOND, INTERMEDIATE, PROVISIONAL, DEFINITIVE = ROUNDS = ("C1", "C2", "C3", "C4", "C5")
CLAIM_STEPS = ("claim_for_answer", "claim_cut_off", "claims_close")
_OPERATIONS = ("advance", "close", "invoice", "payment")
_SECTIONS = {INTERMEDIATE: "§6.2", PROVISIONAL: "§6.3", DEFINITIVE: "§6.4"}
_LETTERS = {FIRST: "bcde", SECOND: "fghi"}
_TIMES = {"advance": END_OF_DAY, "close": END_OF_DAY, "claim_for_answer": END_OF_DAY, "claims_close": END_OF_DAY}
_DATA_CUT_OFF = time(10)
_FORTNIGHT = 15

Dates = dict[str, tuple[date | None, str]]
"""By step: its day and the basis of that."""


@dataclass(frozen=True)
class Step:
    round: str
    name: str
    day: date | None
    """None while it awaits a date that only REE can give."""
    before: time | None
    """Madrid time."""
    basis: str
    """`rule`: the text fixes it. `derived`: it follows from the text's terms. `given`: loaded. Else `unknown`."""
    rule: str

    def has_passed(self, now: datetime) -> bool | None:
        return None if self.day is None else now >= datetime.combine(self.day, self.before or time.max, MADRID)


def rounds_covering(day: date) -> tuple[str, ...]:
    return ROUNDS if day.day <= _FORTNIGHT else ROUNDS[1:]


def month_steps(
    month: date, rulebook: Rulebook, working: WorkingDays, given: Mapping[tuple[str, str], date] | None = None
) -> list[Step]:
    """`given` has REE's own dates by round and step, which win, and the later rounds' `meter_close`."""
    steps: list[Step] = []
    for name in ROUNDS:
        own = {step: day for (of, step), day in (given or {}).items() if of == name}
        if name in _LETTERS:
            dates = _initial(month, name, rulebook, working)
        else:
            dates = _later(name, own.get("meter_close"), rulebook, working)
        dates |= {step: (day, "given") for step, day in own.items()}
        begins = min((day for day, _ in dates.values() if day), default=_next_month(month))
        steps += _with_claims(name, dates, begins, rulebook, working)
    return steps


def _next_month(day: date) -> date:
    return (day.replace(day=1) + timedelta(days=31)).replace(day=1)


def _initial(month: date, name: str, rulebook: Rulebook, working: WorkingDays) -> Dates:
    last, prefix = (
        (month.replace(day=_FORTNIGHT), "FIRST") if name == FIRST else (_next_month(month) - ONE_DAY, "SECOND")
    )
    rules = rulebook.on(last + ONE_DAY)
    days = {step: working.after(last, term(rules, f"{prefix}_{step.upper()}_DAYS")) for step in _OPERATIONS}
    basis = dict.fromkeys(days, "rule")
    # What is invoiced in December is paid in December, at the usual distance from its invoice and so from its close.
    while days["payment"].year > (last + ONE_DAY).year:
        for step in _OPERATIONS if days["advance"] >= working.after(days["close"], -1) else _OPERATIONS[1:]:
            days[step], basis[step] = working.after(days[step], -1), "derived"
    return {step: (days[step], basis[step]) for step in days}


def _later(name: str, meter_close: date | None, rulebook: Rulebook, working: WorkingDays) -> Dates:
    """A later round is paid with an initial one, and keeps that one's terms between operations."""
    dates: Dates = dict.fromkeys(_OPERATIONS, (None, "unknown"))
    if meter_close is None:
        return {**dates, "meter_close": (None, "unknown")}
    in_time = meter_close.day < term(rulebook.on(meter_close), "METER_CLOSE_DAY")
    held_in = meter_close.replace(day=1) if in_time else _next_month(meter_close)
    paid_with = (held_in - ONE_DAY, SECOND) if name == INTERMEDIATE else (held_in, FIRST)
    for step, (day, basis) in _initial(*paid_with, rulebook, working).items():
        # The definitive round must also leave room for the claims' terms, by an amount that the text does not fix.
        if day and day >= meter_close and (name != DEFINITIVE or step in ("invoice", "payment")):
            dates[step] = day, basis if step == "payment" else "derived"
    return dates


def _with_claims(name: str, dates: Dates, begins: date, rulebook: Rulebook, working: WorkingDays) -> Iterator[Step]:
    rules = rulebook.on(begins)
    sections = {step: f"§6.1.{letter}" for step, letter in zip(_OPERATIONS, _LETTERS.get(name, ""), strict=False)}
    close, basis = dates["close"]
    if name == DEFINITIVE:
        dates.setdefault("claims_close", (None, "unknown"))
    elif close:
        dates["claim_for_answer"] = last_day_for_an_answer(close, rules, working), "derived"
        dates["claim_cut_off"] = close, basis
    sections |= {"claim_for_answer": "§4.3", "meter_close": "§6"}
    sections |= {"claims_close": "§6.1.a"} if name == DEFINITIVE else {}
    sections |= {"claim_cut_off": sections["close"]} if name in _LETTERS else {}
    order = ("meter_close", "claim_for_answer", "advance", "claims_close", "claim_cut_off", *_OPERATIONS[1:])
    for step in sorted(dates, key=order.index):
        before = _DATA_CUT_OFF if step == "claim_cut_off" else _TIMES.get(step)
        day, basis = dates[step]
        yield Step(name, step, day, before, basis, rules.cite("14.1", sections.get(step) or _SECTIONS.get(name, "§6")))
