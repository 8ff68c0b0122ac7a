"""The subcommands of `qualify`, and their options."""

import re
from argparse import ArgumentParser, ArgumentTypeError
from collections.abc import Callable
from decimal import Decimal
from pathlib import Path

EVENTS = {
    "received": "REE received the request for balancing tests",
    "asked": "REE asked for what that request lacked",
    "consent": "REE agreed to the tests",
    "control_received": "REE received the request for a production-control test",
    "control_ended": "that test ended",
    "minimum_received": "REE received the request for a technical minimum",
    "minimum_failed": "REE said that this test had failed",
}


def megawatts(text: str) -> Decimal:
    if not re.fullmatch(r"[-+]?[0-9]{1,5}([.,][0-9]{1,6})?", text.strip()):
        raise ArgumentTypeError(f"{text!r} is not a power in MW, such as 120 or 12.5")
    if re.fullmatch(r"[-+]?[1-9][0-9]?[.,][0-9]{3}", text.strip()):
        raise ArgumentTypeError(f"{text!r} could have decimals or thousands. Leave out the mark, or add a 0")
    return Decimal(text.replace(",", "."))


def _size(text: str) -> Decimal:
    if (mw := megawatts(text)) < 0:
        raise ArgumentTypeError(f"{text!r} is negative")
    return mw


def add_tests(qualify: ArgumentParser, shared: ArgumentParser, add_language: Callable[[ArgumentParser], None]) -> None:
    commands = qualify.add_subparsers(title="tests and questions", metavar="WHAT", dest="test", required=True)

    def command(name: str, handler: str, summary: str, *aliases: str) -> ArgumentParser:
        added = commands.add_parser(name, help=summary, description=summary, parents=[shared], aliases=aliases)
        added.set_defaults(handler=handler, test=name)
        add_language(added)
        return added

    def power(to: ArgumentParser, flag: str, meaning: str, *, signed: bool = False, required: bool = True) -> None:
        to.add_argument(flag, type=megawatts if signed else _size, metavar="MW", required=required, help=meaning)

    def test(name: str, summary: str, *aliases: str) -> ArgumentParser:
        added = command(name, f"qualify:{name}", summary, *aliases)
        added.add_argument("paths", metavar="PATH", type=Path, nargs="*", help="telemetry (default: what is loaded)")
        added.add_argument("--unit", metavar="CODE", help="whose telemetry, if it has several providers or units")
        power(added, "--tolerance", "default: TEST_TOLERANCE of the largest MW declared", required=False)
        added.add_argument("--out", type=Path, metavar="DIR", default=Path("reports"), help="default: reports")
        return added

    afrr = test("afrr", "judge the aFRR test (regulación secundaria)")
    mfrr = test("mfrr", "judge the one test of mFRR and RR (regulación terciaria)", "rr")
    for one in (afrr, mfrr):
        power(one, "--min", "the declared minimum; consumption is negative", signed=True)
        power(one, "--max", "the declared maximum, or the producible power", signed=True)
        power(one, "--resource-limited", "for groups b.1 to b.5: the access capacity", required=False)
    minimum = test("minimum", "judge the technical-minimum test (mínimo técnico)")
    control = test("control", "judge the production-control test (control de producción)")
    for one in (afrr, mfrr, minimum, control):
        one.add_argument("--from", dest="start", metavar="TIME", help="when the test began: '2026-06-03 10:00'")
        one.add_argument("--to", dest="end", metavar="TIME", help="when it ended")
    for one, first in ((mfrr, "maximum"), (minimum, "old minimum")):
        one.add_argument("--option", type=int, choices=(1, 2), required=True, help=f"1 holds the {first} first")

    control.add_argument(
        "--setpoint",
        nargs=3,
        action="append",
        metavar=("TIME", "MW", "REASON"),
        help="one for each (default: the telemetry's)",
    )
    control.add_argument("--released", metavar="TIME", help="with --setpoint: when REE released them")
    centre = command("centre", "qualify:centre", "judge the calls after a change of control centre")
    centre.add_argument(
        "--call", nargs=4, action="append", required=True, metavar=("SENT", "MW", "CALLED", "QUOTED"), help="twice"
    )

    def question(name: str, summary: str) -> ArgumentParser:
        added = command(name, f"qualify_questions:{name.replace('-', '_')}", summary)
        added.add_argument("--on", metavar="DAY", default="today", help="the day whose rules apply (default: today)")
        return added

    added = question("added-power", "say whether a programming unit's untested power needs a test")
    for flag, meaning in (("--untested", "Pnp, cumulative"), ("--total", "PUP, which includes it")):
        added.add_argument(flag, type=_size, nargs="+", required=True, metavar="MW", help=f"{meaning}; or up and down")
    joint = question("joint", "say whether physical units may take a test together")
    joint.add_argument("maxima", metavar="MW", type=megawatts, nargs="+", help="each unit's maximum power")
    repeat = question("repeat", "say whether a test may be repeated without REE's leave")
    repeat.add_argument("repeats", metavar="N", type=int, help="the repeats already made in the year")
    needed = question("control-needed", "say whether a plant must take the production-control test")
    power(needed, "--max", "its maximum power before any was added (default: --installed)", required=False)
    for flag, meaning in (("--added", "each increase of its maximum"), ("--replaced", "each replacement")):
        needed.add_argument(flag, type=_size, nargs="+", default=[], metavar="MW", help=f"{meaning} since 2021-01-19")
    needed.add_argument("--new", action="store_true", help="it joins a control centre for the first time")
    needed.add_argument("--balancing", action="store_true", help="it does so to balance, with a specific location")
    needed.add_argument("--changes-centre", action="store_true", help="it moves to another control centre")
    change = question("minimum-needed", "say whether a new technical minimum needs a test")
    change.add_argument("--equipment-changed", action="store_true", help="its equipment or requirements changed")
    for one in (minimum, change):
        power(one, "--old", "the technical minimum in force")
        power(one, "--new", "the one asked for")

    penalty = command("penalty", "qualify_questions:penalty", "work out the penalty for having no control centre")
    penalty.add_argument("first", metavar="FROM", help="the first month in breach: 2026-01")
    penalty.add_argument("last", metavar="TO", help="the last")
    for one in (needed, penalty):
        power(one, "--installed", "the installed power")
    dates = command("dates", "qualify_questions:dates", "show the terms of a request for tests")
    for event, meaning in EVENTS.items():
        dates.add_argument(f"--{event.replace('_', '-')}", metavar="DAY", help=f"when {meaning}")
