"""`qualify`: the tests."""

import re
from argparse import ArgumentTypeError, Namespace
from collections.abc import Sequence
from datetime import date, datetime, timedelta
from decimal import Decimal
from itertools import pairwise

import polars as pl

from pipelines.cli.display import table
from pipelines.cli.qualify_arguments import megawatts
from pipelines.cli.screen import Screen
from pipelines.errors import BadInputError
from pipelines.qualification import page, telemetry, words
from pipelines.readers.dates import instant_problem, parse_instants
from pipelines.reports.document import Report
from pipelines.reports.rendering import to_page
from pipelines.stages.workspace import Workspace
from transforms.evidence import Doubt
from transforms.market_time import MADRID, today
from transforms.qualification.afrr import afrr_test
from transforms.qualification.control import NO_LIMIT, TESTING, Call, Sent, Setpoint, centre_test, control_test, sent_in
from transforms.qualification.profiles import minimum_test, ramp_test
from transforms.qualification.trace import Trace
from transforms.qualification.verdict import Verdict, usual_tolerance
from transforms.rulebook import DayRules
from transforms.rulebook.afrr import CYCLE_SECONDS
from warehouse.files import write_atomically
from warehouse.store import Warehouse

_CLOCK = re.compile(r"\d\d?:\d\d(:\d\d)?")
_CYCLE, _LONGEST = timedelta(seconds=CYCLE_SECONDS), timedelta(hours=25)
_SYMBOLS = {"output_mw": "Pout", "controlled_mw": "PGC", "setpoint_mw": "PaFRRset"}


def afrr(arguments: Namespace) -> int:
    low, high = arguments.min, arguments.max
    if low >= high:
        raise BadInputError("--min", "the lower limit must be under --max. Consumption is negative")
    test = _Test(arguments, {"--from": arguments.start, "--to": arguments.end})
    power, setpoint = test.trace("controlled_mw", "output_mw"), test.trace("setpoint_mw")
    verdict = afrr_test(power, setpoint, test.rules, low, high, test.tolerance(low, high), _capacity(arguments))
    return test.show(verdict, "§5.3", power, (low, high), page.points(setpoint))


def mfrr(arguments: Namespace) -> int:
    low, high = arguments.min, arguments.max
    if not (high < low <= 0 or (low < high and high > 0)):
        raise BadInputError("--min", "it must be under --max. For consumption, write as --min -10 --max -50")
    test = _Test(arguments, {"--from": arguments.start, "--to": arguments.end})
    power, tolerance = test.trace("output_mw", "controlled_mw"), test.tolerance(low, high)
    verdict = ramp_test(power, test.rules, low, high, arguments.option, tolerance, _capacity(arguments))
    return test.show(verdict, "§6.3", power, (low, high))


def minimum(arguments: Namespace) -> int:
    old, new = arguments.old, arguments.new
    if old == new:
        raise BadInputError("--new", "it is the same as --old, and so needs no test")
    test = _Test(arguments, {"--from": arguments.start, "--to": arguments.end})
    power = test.trace("output_mw")
    verdict = minimum_test(power, test.rules, old, new, arguments.option, test.tolerance(old, new))
    return test.show(verdict, "§7.3", power, (old, new))


def control(arguments: Namespace) -> int:
    test, (setpoints, released, sooner, at_edge) = (_as_given if arguments.setpoint else _as_recorded)(arguments)
    spans = list(pairwise([*(setpoint.sent for setpoint in setpoints), released]))
    test.narrow(setpoints[0].sent, released)
    power = test.trace("output_mw")
    tolerance = test.tolerance(*dict.fromkeys(one.mw for one in setpoints if one.reason == TESTING))
    asked = [(at.timestamp(), float(one.mw)) for one, span in zip(setpoints, spans, strict=True) for at in span]
    verdict = control_test(power, test.rules, setpoints, released, tolerance, sooner)
    return test.show(verdict.estimated(Doubt.TEST_AT_EDGE) if at_edge else verdict, "§4.2", power, (), [*asked])


def _as_given(arguments: Namespace) -> tuple["_Test", Sent]:
    given = arguments.setpoint
    reasons = [reason for *_, reason in given]
    if reasons[0] != str(TESTING) or not set(reasons) <= {str(TESTING), str(NO_LIMIT)}:
        raise BadInputError("--setpoint", "a reason is 6 (test) or 0 (no limit), and the first is 6")
    if not arguments.released or arguments.start or arguments.end:
        raise BadInputError("--setpoint", "it needs --released, and the two take the place of --from and --to")
    test = _Test(arguments, {"--setpoint": given[0][0], "--released": arguments.released})
    setpoints = [Setpoint(test.instant("--setpoint", at), _mw("--setpoint", mw), int(why)) for at, mw, why in given]
    released = test.instant("--released", arguments.released)
    if any(end <= start for start, end in pairwise([*(setpoint.sent for setpoint in setpoints), released])):
        raise BadInputError("--setpoint", "give them in order of time, and all before --released")
    return test, Sent(setpoints, released, 0, False)


def _as_recorded(arguments: Namespace) -> tuple["_Test", Sent]:
    if arguments.released:
        raise BadInputError("--released", "it goes with --setpoint. To read them from the telemetry, leave both out")
    test = _Test(arguments, {"--from": arguments.start, "--to": arguments.end})
    sent = sent_in(test.during)
    if sent is None or sent.released == sent.setpoints[0].sent:
        columns = "Consigna (setpoint_mw) and Motivo (setpoint_reason)"
        raise BadInputError(test.place, f"it has no set-point of reason 6. Export {columns}, or give --setpoint")
    return test, sent


def centre(arguments: Namespace) -> int:
    say, calls = Screen.of(arguments), []
    for sent, mw, called, quoted in arguments.call:
        start = _instant("--call", sent, today())
        calls.append(Call(start, _mw("--call", mw), _instant("--call", called, _day(start)), _mw("--call", quoted)))
    if any(call.called < call.sent for call in calls):
        raise BadInputError("--call", "a call cannot come before its set-point")
    rules = Workspace(Warehouse(arguments.home)).rulebook().on(_day(calls[0].sent))
    _print("centre", centre_test(rules, calls), None, [_rule(rules, "§4.2", say)], rules, say)
    return 0


class _Test:
    """What the tests on telemetry share: its rows, the span and rules of the test, and how it is shown."""

    def __init__(self, arguments: Namespace, span: dict[str, str | None]) -> None:
        self._arguments, self._say, warehouse = arguments, Screen.of(arguments), Warehouse(arguments.home)
        (first, start), (last, end) = span.items()
        if arguments.out.exists() and not arguments.out.is_dir():
            raise BadInputError(str(arguments.out), "it is a file, but the chart is written into a folder")
        if arguments.paths:
            self._rows, self._simulated = telemetry.from_files(warehouse, arguments.paths, arguments.unit)
        elif start is None or end is None:
            raise BadInputError("qualify", f"name the telemetry's files, or give {first} and {last} for what is loaded")
        self._day = None if start is None or _CLOCK.fullmatch(start) else _day(_instant(first, start, None))
        if arguments.paths and self._day is None and self._rows["day"].n_unique() == 1:
            self._day = self._rows["day"][0]
        self._start = None if start is None else self.instant(first, start)
        self._end = None if end is None else self.instant(last, end)
        if not arguments.paths:
            assert self._start and self._end
            _check_span(self._start, self._end, f"{first} and {last}")
            self._rows, self._simulated = telemetry.from_warehouse(warehouse, self._start, self._end, arguments.unit)
        earliest, latest = self._rows["time"].sort().gather([0, -1])
        self._span = self._start or earliest, self._end or latest
        _check_span(*self._span, f"{first} and {last}")
        self.place = ", ".join(map(str, arguments.paths or [arguments.home]))
        self.rules = Workspace(warehouse).rulebook(simulated=self._simulated).on(_day(self._span[0]))
        self._signals: list[str] = []
        self._tolerance = Decimal(0)

    def instant(self, flag: str, text: str) -> datetime:
        return _instant(flag, text, self._day)

    def narrow(self, start: datetime, end: datetime) -> None:
        """The traces then take in the cycles on either side of the span."""
        self._span = start, end
        self._start, self._end = start - _CYCLE + timedelta(microseconds=1), end + _CYCLE

    @property
    def during(self) -> pl.DataFrame:
        return self._rows.filter(pl.col("time").is_between(*self._span))

    def trace(self, *signals: str) -> Trace:
        """Of the first of them that has any value during the test."""
        signal = next((name for name in signals if self.during[name].count()), None)
        if signal is None:
            lacking = " or ".join(f"{_SYMBOLS[name]} ({name})" for name in signals)
            start, end = (f"{time.astimezone(MADRID):%Y-%m-%d %H:%M:%S}" for time in self._span)
            hint = "Under another header, it needs a row in file_mapping.csv"
            raise BadInputError(self.place, f"it has no {lacking} from {start} to {end}, Madrid time. {hint}")
        self._signals.append(_SYMBOLS[signal])
        return Trace.of(self._rows, signal, self.rules, self._start, self._end)

    def tolerance(self, *declared: Decimal) -> Decimal:
        given: Decimal | None = self._arguments.tolerance
        if given is not None and declared[1:] and 2 * given > abs(declared[0] - declared[1]):
            raise BadInputError("--tolerance", f"it would not tell {declared[0]} MW from {declared[1]} MW")
        self._tolerance = usual_tolerance(self.rules, *declared) if given is None else given
        return self._tolerance

    def show(
        self, verdict: Verdict, section: str, power: Trace, levels: Sequence[Decimal], asked: page.Points | None = None
    ) -> int:
        say, name, (start, end) = self._say, self._arguments.test, self._span
        unit, exact = self._rows["provider"][0], f"{say.number(int(power.exact.sum()))}/{say.number(len(power))}"
        ours = say("the text gives none", "el texto no fija ninguna")
        facts = [
            (say("Test", "Prueba"), f"{say.cell(unit)}, {self.rules.day} {words.clock(start)}–{words.clock(end)}"),
            _rule(self.rules, section, say),
            (say("Signals", "Señales"), f"{', '.join(self._signals)}; {exact} {say('cycles exact', 'ciclos exactos')}"),
            (say("Tolerance", "Tolerancia"), f"{say.number(self._tolerance, None)} MW ({ours})"),
        ]
        sections = page.sections(verdict, power, [*map(float, levels)], asked or [], say)
        notes = words.notes(verdict, self.rules, say)
        report = Report(say, say(*words.TITLES[name]), facts, self._simulated, notes, sections)
        stem = re.sub(r"[^A-Za-z0-9]+", "-", unit)[:40]
        path = self._arguments.out / f"qualify_{name}_{stem}_{start.astimezone(MADRID):%Y-%m-%d_%H%M}_{say.code}.html"
        write_atomically(path, to_page(report).encode())
        marks = [(say("Data", "Datos"), say.simulated())] * self._simulated
        _print(name, verdict, power, [*marks, *facts, (say("Chart", "Gráfico"), path.as_posix())], self.rules, say)
        return 0


def _print(
    name: str, verdict: Verdict, power: Trace | None, facts: Sequence[tuple[str, str]], rules: DayRules, say: Screen
) -> None:
    heading = [f"{say(*words.TITLES[name])}: {words.headline(verdict, say).upper()}", *map(": ".join, facts)]
    tables = (words.criteria(verdict, power, say), words.figures(verdict, power, say))
    shown = [f"{title}\n{table(headings, rows)}" for title, headings, rows in tables if rows]
    print("\n".join(heading), *shown, say.wrapped("\n".join(words.notes(verdict, rules, say))), sep="\n\n")


def _rule(rules: DayRules, section: str, say: Screen) -> tuple[str, str]:
    return say("Rule", "Regla"), say.notation(rules.cite("3.8", section))


def _capacity(arguments: Namespace) -> Decimal | None:
    capacity: Decimal | None = arguments.resource_limited
    if capacity is not None and not 0 < arguments.max <= capacity:
        raise BadInputError("--resource-limited", "it is a generator's access capacity, and no less than --max")
    return capacity


def _check_span(start: datetime, end: datetime, flags: str) -> None:
    if not _CYCLE <= end - start <= _LONGEST:
        times = " to ".join(f"{time.astimezone(MADRID):%Y-%m-%d %H:%M:%S}" for time in (start, end))
        raise BadInputError(flags, f"a test lasts from some minutes to a day, and this would run from {times}")


def _day(time: datetime) -> date:
    return time.astimezone(MADRID).date()


def _instant(flag: str, text: str, day: date | None) -> datetime:
    if _CLOCK.fullmatch(text):
        if day is None:
            raise BadInputError(flag, f"say which day: '2026-06-03 {text}'")
        text = f"{day} {text}"
    instant: datetime | None = parse_instants(pl.Series([text.strip()]))[0]
    if instant is None:
        raise BadInputError(flag, instant_problem(text))
    return instant


def _mw(flag: str, text: str) -> Decimal:
    try:
        return megawatts(text)
    except ArgumentTypeError as error:
        raise BadInputError(flag, str(error)) from error
