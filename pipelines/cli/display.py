"""Numbers, days and tables as a person reads them in a terminal."""

import difflib
import re
from collections.abc import Iterable, Sequence
from datetime import date, datetime
from decimal import Decimal

from tabulate import tabulate

from transforms.market_time import consecutive_runs

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")
_NUMBER = re.compile(r"[-+]?[\d,.]+( days?)?|-")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def euros(amount: Decimal | None) -> str:
    return "-" if amount is None else f"{amount:,.2f}"


def clock_time(committed_at: str) -> str:
    return committed_at[:19].replace("T", " ")


def cell(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, Decimal):
        integer, _, decimals = f"{value:f}".partition(".")
        return f"{integer}.{decimals[:2]}{decimals[2:].rstrip('0')}" if decimals else integer
    if isinstance(value, datetime):
        return value.isoformat(" ")
    # Text from a file must not be able to move the cursor or recolour the terminal.
    return _CONTROL.sub(" ", str(value))


def table(headers: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    texts = [[cell(value) for value in row] for row in rows]
    columns = zip(*texts, strict=True)
    alignment = ["right" if all(_NUMBER.fullmatch(text) for text in column if text) else "left" for column in columns]
    return tabulate(texts, headers, disable_numparse=True, colalign=alignment)


def day_ranges(days: Iterable[date], most: int = 4) -> str:
    """
    >>> day_ranges([date(2026, 1, 1), date(2026, 1, 2), date(2026, 1, 5)])
    '2026-01-01 to 2026-01-02, 2026-01-05'
    """
    runs = consecutive_runs(days)
    shown = [str(first) if first == last else f"{first} to {last}" for first, last in runs[:most]]
    hidden = sum((last - first).days + 1 for first, last in runs[most:])
    return ", ".join(shown) + (f" and {counted(hidden, 'more day')}" if hidden else "")


def suggestion(name: str, known: Iterable[str], most: int = 8) -> str:
    """
    >>> suggestion("ab1", ["AB2", "XYZ"]), suggestion("Q", ["AB2", "XYZ"])
    ('Did you mean AB2?', 'There are AB2, XYZ')
    """
    names = {other.upper(): other for other in sorted(known)}
    if close := difflib.get_close_matches(name.upper(), names):
        return f"Did you mean {' or '.join(names[other] for other in close)}?"
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return f"There are {', '.join(list(names.values())[:most]) or 'none'}{more}"
