"""A day's overview in 40 lines of 100 columns, whatever it holds. What does not fit is counted, never dropped."""

import textwrap
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal

import polars as pl

from pipelines.overview import words
from pipelines.overview.model import Overview
from pipelines.records import Records
from pipelines.reports.language import Language
from pipelines.reports.withheld import choice_lines
from transforms.evidence.wording import capitalised

LINES, COLUMNS = 40, 100
_CODE_COLUMNS, _CODES_SHOWN = 16, 4
_Lines = list[str]


@dataclass
class _Listing:
    """Items, of which as many are shown as there is room for."""

    items: Sequence[_Lines]
    rest: Callable[[int], str]
    """What stands for the items from that one on."""
    shown: int = 0

    @property
    def lines(self) -> _Lines:
        lines = [line for item in self.items[: self.shown] for line in item]
        return lines + [f"  … {self.rest(self.shown)}"] * (self.shown < len(self.items))


def screen(view: Overview, say: Language) -> str:
    if not view.parties:
        return "\n".join(line for text in words.how_to_declare(say) for line in _wrapped(text, "", hang=""))
    blocks: list[_Lines | _Listing] = [list(_heading(view, say))]
    if view.has_results:
        blocks += [list(_earnings(view, say)), *_penalties(view, say), *_differences(view, say), *_missing(view, say)]
        blocks.append(list(_next_commands(view, say)))
    return "\n".join(_clipped(line, COLUMNS) for line in _fitted(blocks))


def _fitted(blocks: Sequence[_Lines | _Listing], *, spaced: bool = True) -> _Lines:
    """The listings take turns to show one more item, until none fits. Blank lines go if a listing would show none."""

    def lines() -> _Lines:
        every = (line for block in blocks for line in (block.lines if isinstance(block, _Listing) else block))
        return [line for line in every if line or spaced]

    growing = listings = [block for block in blocks if isinstance(block, _Listing) and block.items]
    for listing in listings:
        listing.shown = 0
    while growing:
        for listing in growing:
            listing.shown += 1
            fits = len(lines()) <= LINES
            listing.shown -= not fits
            if not fits or listing.shown == len(listing.items):
                growing = [other for other in growing if other is not listing]
    crowded = len(lines()) > LINES or not all(listing.shown for listing in listings)
    return _fitted(blocks, spaced=False) if spaced and crowded else lines()


def _width(text: str) -> int:
    return sum(2 if unicodedata.east_asian_width(letter) in "WF" else 1 for letter in text)


def _clipped(text: str, columns: int) -> str:
    # Text from a file must not be able to move the cursor, break the line or reverse the figures.
    text = "".join(letter if letter.isprintable() else " " for letter in text).rstrip()
    if _width(text) <= columns:
        return text
    text = text[:columns]
    while _width(text) >= columns:
        text = text[:-1]
    return f"{text}…"


def _wrapped(text: str, indent: str = "  ", *, hang: str = "    ", most: int = 2) -> _Lines:
    return textwrap.wrap(
        text,
        COLUMNS,
        initial_indent=indent,
        subsequent_indent=hang,
        max_lines=most,
        placeholder=" …",
        break_on_hyphens=False,
    )


def _codes(codes: Sequence[str], most: int = 1) -> str:
    more = f" +{len(codes) - most}" * (len(codes) > most)
    return ", ".join(_clipped(code, _CODE_COLUMNS) for code in codes[:most]) + more


def _amount(amount: Decimal | None, text: str, say: Language, record: str = "") -> _Lines:
    """A long text is cut before its record is."""
    hang = " " * 14
    *lines, last = _wrapped(text + "." * bool(record), f"{say.number(amount, 2):>12}  ", hang=hang)
    return [*lines, *_wrapped(f"{last} {record}", "", hang=hang, most=3)] if record else [*lines, last]


def _heading(view: Overview, say: Language) -> Iterator[str]:
    mark = say(" · SIMULATED data, not REE's", " · Datos SIMULADOS, no de REE") * view.simulated
    yield f"{view.days[0]}{mark} · {_codes(view.parties, _CODES_SHOWN - view.simulated)}"
    yield from words.not_current(view, say)


def _earnings(view: Overview, say: Language) -> Iterator[str]:
    def line(label: str, amount: Decimal | None, standing: str) -> _Lines:
        return _wrapped(standing, f"  {label:<18}{say.number(amount, 2):>14}  ", hang=" " * 36) or [
            f"  {label:<18}{say.number(amount, 2):>14}"
        ]

    yield ""
    yield say("EARNINGS (€; money received is positive)", "INGRESOS (€; los cobros son positivos)")
    for row in view.earnings.to_dicts():
        yield from line(capitalised(words.name(row["service"], say)), row["amount_eur"], words.standing(row, say))
    yield from line("Total", view.total_eur, words.total_standing(view, say))
    if view.total_eur is not None:
        yield from _wrapped(words.left_out(view, say))


def _more(count: int, say: Language) -> str:
    return say(f"and {say.number(count)} more", f"y {say.number(count)} más")


def _penalties(view: Overview, say: Language) -> Iterator[_Lines | _Listing]:
    yield ["", say("PENALTIES (€)", "PENALIZACIONES (€)")]
    groups = words.penalty_groups(view)
    if groups.is_empty():
        yield _wrapped(words.no_penalty(view, say))

    def item(row: words.Row) -> _Lines:
        what = f"{_codes([row['party']])} {words.times(row['start_utc'], row['period_minutes'])}"
        text = f"{what}: {words.cause(row['code'], say)} ({row['code']})"
        if row["estimated_eur"] is not None:
            text += f" {words.basis('estimated', say)}"
            text += "" if row["margin_eur"] is None else f" ±{say.number(row['margin_eur'], 2)}"
        return _amount(row["amount_eur"], text, say)

    def rest(shown: int) -> str:
        return f"{_more(groups.height - shown, say)}: {say.euros(sum(groups['amount_eur'][shown:]))}"

    yield _Listing([item(row) for row in groups.head(LINES).to_dicts()], rest)


def _differences(view: Overview, say: Language) -> Iterator[_Lines | _Listing]:
    yield ["", say("AGAINST REE (€; positive is owed to you)", "FRENTE A REE (€; lo positivo se le debe)")]
    yield [f"  {text}" for text in (words.statement_verdict(view.statement, say), *words.claim(view, say))][:3]
    if view.statement:
        yield from (_wrapped(text, most=1) for text in choice_lines(view.statement.rows, say))
        yield _statement_differences(view.statement.differences, view.records, say)
    yield _wrapped(" ".join(words.compared(view, say)), hang="  ", most=3)
    groups = words.finding_groups(view)

    def item(row: words.Row) -> _Lines:
        whose = say("your share", "su parte") if row["of_system"] else _codes(row["parties"])
        whose += f" ({words.basis('estimated', say)})" * row["share_estimated"]
        periods, why = words.counted(row["periods"], say, "period", "periodo"), (row["cause"], row["cause_code"])
        text = f"{words.check(row['check_name'], say)}, {whose}, {periods}: {say.translated(*why)}"
        return _amount(row["share_eur"], text, say, view.records.beside_finding(row["check_name"], say))

    yield _Listing([item(row) for row in groups.to_dicts()], lambda shown: _more(groups.height - shown, say))
    if groups.height > 1 or (groups.height and view.statement and view.statement.differences.height):
        yield [f"  {words.overlap(say)}"]


def _statement_differences(rows: pl.DataFrame, records: Records, say: Language) -> _Listing:
    eur = pl.col("difference_eur")
    rows = rows.with_columns(difference_eur=pl.coalesce("claim_eur", eur))
    key = ("claim", "party", "code", "reason", "reason_code", (eur > 0).alias("in_favour"))
    groups = rows.group_by(key, maintain_order=True).agg(eur.sum(), "start_utc", "period_minutes")
    groups = groups.sort("claim", "in_favour", eur.abs(), descending=True, maintain_order=True)

    def item(row: words.Row) -> _Lines:
        text = f"{_codes([row['party']])} {words.times(row['start_utc'], row['period_minutes'], 1)}: "
        text += f"{row['code']}, {say.translated(row['reason'], row['reason_code'])}"
        text += say(" (not firm)", " (no firme)") * (not row["claim"])
        return _amount(row["difference_eur"], text, say, records.beside_claim(row["code"], say, brief=True))

    items = [item(row) for row in groups.head(LINES).to_dicts()]
    return _Listing(items, lambda shown: _more(groups.height - shown, say))


def _missing(view: Overview, say: Language) -> Iterator[_Lines | _Listing]:
    gaps = [*words.other_gaps(view, say), *_gaps(view, say)]
    warnings = [say("Warning: ", "Aviso: ") + text for text in words.warnings(view, say)]
    if gaps or warnings:
        yield ["", say("MISSING, AND HOW TO GET IT", "QUÉ FALTA Y CÓMO OBTENERLO")]
    yield _Listing([_wrapped(f"{text}.", most=3) for text in gaps], lambda shown: _more(len(gaps) - shown, say))
    yield _Listing(
        [_wrapped(f"{text}.") for text in warnings],
        lambda shown: say("and ", "y ") + words.counted(len(warnings) - shown, say, "warning", "aviso"),
    )


def _gaps(view: Overview, say: Language) -> Iterable[str]:
    """The main parts, and any other that has a line. The report has the rest."""
    shown = set(view.earnings["service"])
    for row in view.missing.to_dicts():
        if row["main"] or shown & set(row["parts"]):
            periods = words.counted(row["periods"], say, "period", "periodo")
            extent = periods if row["effect"] == "unknown" else f"{words.basis(row['effect'], say)}, {periods}"
            parts = words.names(row["parts"][:2], say) + "…" * (len(row["parts"]) > 2)
            yield capitalised(f"{parts} ({extent}): {words.remedy(row, say)}")


def _next_commands(view: Overview, say: Language) -> Iterator[str]:
    day = view.days[0]
    yield ""
    party = "" if view.party is None else f" --party {_codes([view.party])}"
    if view.statement and view.statement.to_claim_eur:
        yield say(
            f"The claim: cuadre reconcile {day} --out claim.xlsx",
            f"Reclamación: cuadre reconcile {day} --lang es --out reclamacion.xlsx",
        )
    yield f"{say('In full', 'Detalle')}: cuadre report provider {day}{party}"
