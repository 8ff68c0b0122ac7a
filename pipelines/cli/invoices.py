"""`invoices`."""

from argparse import Namespace
from collections.abc import Iterator
from datetime import date
from decimal import Decimal, InvalidOperation

from pipelines.cli.screen import Screen
from pipelines.cli.spans import asked_days
from pipelines.disputes.deadlines import Calendars
from pipelines.disputes.invoices import invoices as invoices_of
from pipelines.errors import BadInputError
from pipelines.stages.workspace import Workspace
from transforms.calendar.invoices import opens_post_final, post_final_threshold, post_final_until
from transforms.calendar.rounds import DEFINITIVE
from warehouse.store import Warehouse

_HEADERS = (
    ("month", "participant", "round", "days", "statement €", "invoiced €", "recomputed €", "unchecked €"),
    ("mes", "participante", "liquidación", "días", "anotado €", "facturado €", "recalculado €", "sin comprobar €"),
)
_MOST_EUR = 10**15


def invoices(arguments: Namespace) -> int:
    warehouse, days, say = Warehouse(arguments.home), asked_days(arguments), Screen.of(arguments)
    if arguments.post_final:
        print(say.wrapped("\n".join(_post_final(warehouse, days[0], *map(_euros, arguments.post_final), say=say))))
        return 0
    found = list(invoices_of(warehouse, days))
    if not found:
        raise BadInputError(say.ranges(days), "no statement of a round C1 to C5 is loaded. Load the reganecu files")
    print(say.table(*_HEADERS, ((f"{row.month:%Y-%m}", *row[1:4], *map(say.amount, row[4:])) for row in found)))
    said = say(
        "Each round invoices its difference from the one before (P.O. 14.1 §6): here before tax, and for the days "
        "loaded. A dash means that the round before is not loaded with the same days and files.",
        "Cada liquidación factura su diferencia con la anterior (P.O. 14.1 §6): aquí sin impuestos y para los días "
        "cargados. Un guion indica que la anterior no está cargada con los mismos días y ficheros.",
    )
    print(say.wrapped(said))
    if any(warehouse.manifest(day).simulated for day in days):
        print(f"{say.simulated()}.")
    return 0


def _euros(text: str) -> Decimal:
    try:
        if 0 < (amount := Decimal(text)) < _MOST_EUR:
            return amount
    except InvalidOperation:
        pass
    raise BadInputError("--post-final", f"'{text}' is not a positive amount. Write it as 250000.50")


def _post_final(warehouse: Warehouse, day: date, *amounts: Decimal, say: Screen) -> Iterator[str]:
    (error, month), rules = amounts, Workspace(warehouse).rules(day)
    limit, rule = say.amount(post_final_threshold(month, rules)), say.notation(rules.cite("14.1", "§6.5.2"))
    if not opens_post_final(error, month, rules):
        yield say(
            f"No post-final round: the amounts affected must exceed {limit} €. {rule}.",
            f"No procede la liquidación post-final: las cuantías afectadas deben superar {limit} €. {rule}.",
        )
        return
    yield say(
        f"The amounts affected exceed {limit} €: a post-final round is due if no BRP could have detected the error. "
        f"{rule}.",
        f"Las cuantías afectadas superan {limit} €: procede la liquidación post-final si ningún BRP pudo detectar el "
        f"error. {rule}.",
    )
    steps = Calendars(warehouse).month(day).steps
    if closed := next((step.day for step in steps if (step.round, step.name) == (DEFINITIVE, "close")), None):
        last = post_final_until(closed)
        yield say(f"REE must find it by {last}.", f"REE debe detectarlo a más tardar el {last}.")
    else:
        yield say(
            "REE must find it within a year of C5's close. Load that date in settlement_dates.",
            "REE debe detectarlo antes de un año desde el cierre de C5. Cargue esa fecha en settlement_dates.",
        )
