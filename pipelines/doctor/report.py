"""The doctor's lines, and its report for a bug tracker.

Whatever comes from a file or a server goes through `shown`, which lets out only words that Cuadre itself defines.
"""

import platform
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from functools import cache
from pathlib import Path

import polars as pl

from dbt_like_sql import runner
from pipelines.doctor.assumptions import Assumption, Outcome, Trials
from pipelines.doctor.sample import UNIT_FIELDS, Sample, Words
from pipelines.errors import CuadreError
from pipelines.readers.i90.layout import KEY_COLUMNS
from pipelines.readers.liquicomun import FIELD_NAMES
from pipelines.readers.time_series import AFRR_NUMBERS
from pipelines.stages import CHECKS
from pipelines.stages.engine import VERSION
from transforms.rulebook.codes import REE_CODES
from warehouse.catalogue import TABLES
from warehouse.errors import WarehouseError
from warehouse.store import Warehouse

_LONGEST_SHAPE = 16
_MOST_NAMED = 8
# Headers that real sheets have and no rule reads.
_OTHER_KEYS = ("tipocalculo", "tiporestriccion", "signodeenergia", "sesion", "nmofertaasignada", "nooferta")
_RATES = "SELECT check_name, days, compared, matched FROM check_records ORDER BY 1"
_UNKNOWN = "SELECT source, code, sum(cells)::BIGINT FROM unknown_codes GROUP BY ALL ORDER BY ALL"
Row = Sequence[Words]


@cache
def _allowed() -> frozenset[str]:
    return frozenset(
        (
            *(entry.code for entry in REE_CODES),
            *(*CHECKS, *TABLES, *KEY_COLUMNS, *UNIT_FIELDS, *AFRR_NUMBERS, *FIELD_NAMES["prdvdatos"]),
            *(f"I90DIA{sheet:02}" for sheet in range(100)),
            *_OTHER_KEYS,
            *("I90", "value", "url_pdf", "not understood"),
        )
    )


def shown(word: int | str | None) -> str:
    """An id, a count or a word on the allow-list. Of any other text, only the shape.

    >>> shown(680), shown("UPOTROR"), shown("ACME1"), shown("1234,56 €")
    ('680', 'UPOTROR', '<AAAA9>', '<9999_99__>')
    """
    if word is None or type(word) is int or word in _allowed():
        return "" if word is None else str(word)
    shape = re.sub("[^A9]", "_", re.sub("[0-9]", "9", re.sub("[A-Za-z]", "A", str(word)[:_LONGEST_SHAPE])))
    return f"<{shape}>"


def verdicts(trials: Trials) -> Iterator[str]:
    for assumption in Assumption:
        worst = trials.worst(assumption)
        about: dict[str, list[str]] = defaultdict(list)
        for trial in worst:
            if trial.why:
                about[trial.why] += map(shown, trial.about)
        causes = "; ".join(f"{why}: {_some(words)}" if words else why for why, words in about.items())
        yield f"{worst[0].outcome:10} {assumption.value}" + (f" ({causes})" if causes else "")
    passed, untried, failed = map(trials.count, Outcome)
    yield f"{passed} passed, {failed} failed, {untried} not tried."


def _some(words: list[str]) -> str:
    return " ".join(words[:_MOST_NAMED]) + (f" and {len(words) - _MOST_NAMED} more" if words[_MOST_NAMED:] else "")


def report(trials: Trials, downloaded: Sample, home: Path, today: date) -> str:
    lines = [
        "# Cuadre doctor",
        f"\nCuadre {VERSION}, Python {platform.python_version()}, {platform.system()}, {today}.",
        "Text that Cuadre does not define is given by its shape alone: `<AAA9>` is three letters and a digit.",
        *("\n```", *verdicts(trials), "```"),
        *_of_sample(downloaded, "as downloaded"),
    ]
    try:
        lines += list(_of_warehouse(Warehouse(home)))
    except (CuadreError, WarehouseError, OSError, pl.exceptions.PolarsError) as error:
        trials.private.append(str(error))
        lines.append("\nThe warehouse could not be read. `cuadre verify` says why.")
    return "\n".join(lines) + "\n"


def _of_warehouse(warehouse: Warehouse) -> Iterator[str]:
    real = [day for day in warehouse.days() if not warehouse.manifest(day).simulated]
    if not real:
        yield "\nThe warehouse has no real day, so there are no match rates."
        return
    yield from _of_sample(Sample.latest_in(warehouse), "in the warehouse's latest files")
    unknown = runner.query(warehouse, _UNKNOWN, days=real).rows()
    yield from _table("Unknown codes on all real days", ("file", "code", "values"), map(_cells, unknown))
    records = runner.query(warehouse, _RATES, days=real).rows()
    # Rounded down, so that a check that has ever differed does not show 100.
    rates = (_cells((*record, 100 * record[3] // record[2])) for record in records)
    yield from _table("Match rates on real days", ("check", "days", "compared", "matched", "%"), rates)


def _of_sample(sample: Sample, where: str) -> Iterator[str]:
    yield from _table(f"Layouts {where}", ("file", "minutes", "keys or fields", "units"), sample.layouts())
    for kind, codes in (("Known", sample.known_codes()), ("Unknown", sample.unknown_codes())):
        rows = ((place, (code,), (count,)) for place, code, count in codes)
        yield from _table(f"{kind} codes {where}", ("file", "code", "values"), rows)


def _cells(row: Words) -> Row:
    return [(word,) for word in row]


def _table(title: str, headers: Sequence[str], rows: Iterable[Row]) -> list[str]:
    body = [
        [" ".join(filter(None, map(shown, cell))).replace("<", "`<").replace(">", ">`") for cell in row] for row in rows
    ]
    lines = [f"| {' | '.join(cells)} |" for cells in (headers, ["---"] * len(headers), *body)]
    return [f"\n## {title}\n", *(lines if body else ["None."])]
