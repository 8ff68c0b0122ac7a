"""A mapping to offer for telemetry that was not understood. Nothing proposed applies until the user loads it."""

import re
from collections.abc import Iterator

import polars as pl

from pipelines.exports import to_csv
from pipelines.readers import cells
from pipelines.readers.arrangement import a_column_per_tag, meanings_of
from pipelines.readers.dates import parse_day, split_stamps
from pipelines.readers.grid import Grid, Row
from pipelines.readers.headed import HEADER_SEARCH_ROWS, body_of
from pipelines.readers.headers import PROVIDER_CYCLES, SYSTEM_CYCLES, signal_named, signals_of, zone_in
from pipelines.readers.mapping import IGNORE, MAPPING, TIME_ZONE, UNKNOWN, Mapping, Rule, folded
from pipelines.readers.stamps import CLOCK
from transforms.market_time import ZONE

_MOST_VALUES = 12
_SIGNALS = signals_of(PROVIDER_CYCLES)
_TIMES = ("time", "day", TIME_ZONE)


def propose(grid: Grid, name: str, mapping: Mapping) -> str | None:
    """None if the sheet is no series of stamps."""
    header_row = _header_row(grid)
    if header_row is None:
        return None
    files = mapping.rules[-1].files if mapping.headers else re.sub(r"\d[-\d_.T ]{2,}\d", "*", name)
    labels, body = grid.cells.row(header_row), body_of(grid, header_row)
    meanings, rules = meanings_of(labels, PROVIDER_CYCLES, mapping), []
    at = {meaning.signal: labels[index] for index, meaning in meanings.items()}
    if {"tag", "tag_value"} <= at.keys():
        rules = [Rule(files, at[signal], signal) for signal in ("tag", "tag_value")]
        labels, body = a_column_per_tag(grid, labels, body, meanings)
    columns = _columns(files, labels, body, mapping)
    rules += columns.values()
    if "provider" not in at and not any(rule.provider for rule in rules) and any(map(_is_providers, rules)):
        rules.append(Rule(files, signal="provider", means=mapping.constants.get("provider", mapping.provider)))
    stamps = (body[str(index)].drop_nulls().head(1) for index, rule in columns.items() if rule.signal == "time")
    if TIME_ZONE not in at and all(split_stamps(texts)["zone"].is_null().all() for texts in stamps):
        said = (zone_in(rule.header or "") for rule in rules if rule.signal in _TIMES)
        rules.append(
            Rule(files, signal=TIME_ZONE, means=mapping.constants.get(TIME_ZONE) or next(filter(None, said), ZONE))
        )
    # Loading it replaces the pattern's rows, so it repeats those that are held.
    held = [rule for rule in mapping.rules if rule.files == files]
    known = {_subject(rule) for rule in mapping.rules if rule.value}
    rules += [
        rule for i, column in columns.items() for rule in _values(column, body[str(i)]) if _subject(rule) not in known
    ]
    rows = pl.DataFrame(
        list({_subject(rule): rule for rule in (*rules, *held)}.values()),
        dict.fromkeys(Rule._fields, pl.String),
        orient="row",
    )
    rows = rows.drop(column for column in Rule._fields[-2:] if not rows[column].count())
    return (
        f"If it is aFRR telemetry, check this mapping, fill in any signal or meaning that it lacks, "
        f"save it as {MAPPING}.csv and load it with the file:\n\n{to_csv(rows)}"
    )


def _subject(rule: Rule) -> tuple[str | None, ...]:
    if rule.header and not rule.value:
        return (folded(rule.header),)
    return rule.signal, folded(rule.value or ""), rule.provider


def _is_providers(rule: Rule) -> bool:
    return rule.signal in PROVIDER_CYCLES.schema and rule.signal not in SYSTEM_CYCLES.schema


def _header_row(grid: Grid) -> int | None:
    """The fullest row above the first one that has a stamp and a number."""
    top = grid.top(HEADER_SEARCH_ROWS)
    for index, row in enumerate(top):
        texts = pl.Series(row, dtype=pl.String).drop_nulls()
        is_stamped = (
            split_stamps(texts.filter(texts.str.contains(":|^[0-9]{10}")))["local"].count()
            or texts.str.contains(CLOCK).any()
        )
        if index and is_stamped and texts.str.contains(r"^-?[\d.,]+$").any():
            return max(range(index), key=lambda above: (sum(map(bool, top[above])), -above))
    return None


def _columns(files: str, labels: Row, body: pl.DataFrame, mapping: Mapping) -> dict[int, Rule]:
    meanings = meanings_of(labels, PROVIDER_CYCLES, mapping)
    rules = {}
    for index, label in enumerate(labels):
        if label and index in meanings:
            rules[index] = mapping.headers.get(folded(label), Rule(files, label, meanings[index].signal))._replace(
                files=files
            )
        elif label:
            rules[index] = _guess(
                files,
                label,
                body[str(index)].drop_nulls().head(1),
                {r.signal for r in rules.values()} | {m.signal for m in meanings.values()},
            )
    guessed = [index for index, rule in rules.items() if index not in meanings and rule.provider]
    if len({rules[index].provider for index in guessed}) == 1:
        provider = mapping.constants.get("provider", mapping.provider)
        rules |= {index: rules[index]._replace(provider=provider or rules[index].provider) for index in guessed}
    if {"output_mw", "state"} <= {rule.signal for rule in rules.values()}:
        rules |= {index: rule._replace(signal=IGNORE) for index, rule in rules.items() if rule.signal is None}
    return rules


def _guess(files: str, label: str, sample: pl.Series, taken: set[str | None]) -> Rule:
    """A tag is often the provider and the signal, joined by a mark: ZR1.POUT."""
    words = re.findall(r"[^\W_]+", re.sub(r"(?i)[(\[].*|(?<![a-z])[km]w$", "", label))
    factor = "0.001" if re.search(r"(?i)(?<![a-z])kw(?![a-z])", label) else None
    spans = [
        (start, start + size) for size in range(min(len(words), 4), 0, -1) for start in range(len(words) - size + 1)
    ]
    for start, end in spans:
        rule = Rule(files, label, signal_named(" ".join(words[start:end]), PROVIDER_CYCLES), factor=factor)
        if rule.signal not in (None, *_TIMES, "provider", "tag", "tag_value"):
            owner = next(iter(words[:start] or words[end:]), None)
            return rule._replace(provider=owner if _is_providers(rule) else None)
    if "time" not in taken and (
        sample.str.contains(CLOCK).any() or (split_stamps(sample)["local"].count() and sample.str.contains(":").any())
    ):
        return Rule(files, label, "time")
    return Rule(files, label, "day" if "day" not in taken and any(map(parse_day, sample)) else None, factor=factor)


def _values(column: Rule, texts: pl.Series) -> Iterator[Rule]:
    """No two control systems number their states alike, so those are left for the user."""
    signal = _SIGNALS.get(column.signal or "")
    used = texts.drop_nulls().unique().sort()
    if signal and signal.choices:
        for text in used.filter(cells.choice(used, signal.choices).is_null()).head(_MOST_VALUES):
            yield Rule(column.files, signal=signal.name, value=text)
    elif signal and cells.is_numeric(signal):
        for text in used.filter(~used.str.contains(r"^[-+−]?[.,]?\d|(?i)^k?m?w$")).head(_MOST_VALUES):
            yield Rule(column.files, signal=signal.name, value=text, means=UNKNOWN)
