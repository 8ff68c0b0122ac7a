"""The figures that a report shows, block by block, and the register of the queries that should give them."""

import re
import sys
from collections import defaultdict
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

import pytest

from pipelines.reports import charts
from pipelines.reports.document import Exhibit, Figures, Paragraph, Table

QUERIES = []
_CITATIONS = re.compile(r"P\.O\. [\d.]+|§[\d.]+|BOE-A-[\d-]+|\d{4}-\d\d-\d\d|\d\d:\d\d(:\d\d)?|[A-Z]+\d+")


def covers(pattern, *texts, worded=()):
    """Register a query for the blocks with this title; a paragraph or a row of figures goes by its words.

    A table is compared on all its numbers and dates, on the columns `texts`, and on the numbers in those `worded`.
    """

    def register(query):
        QUERIES.append((re.compile(pattern), query, texts, worded))
        return query

    return register


def numbers_in(text, lang="en"):
    text = _CITATIONS.sub("", text).translate(str.maketrans(".,", ",.") if lang == "es" else {})
    found = re.findall(r"−?\d[\d,]*(?:\.\d+)?", text)
    return [Decimal(number.replace(",", "").replace("−", "-")) for number in found]


def disagreement(shown, expected, within=0.001):
    """How two lists of rows differ, in any order. None if they do not."""

    def in_order(rows):
        plain = [[float(x) if isinstance(x, int | float | Decimal) else x for x in row] for row in rows]
        return sorted(plain, key=lambda row: [f"{x + 0.0:020.2f}" if isinstance(x, float) else str(x) for x in row])

    def close(one, other):
        return abs(one - other) < within if isinstance(one, float) and isinstance(other, float) else one == other

    pairs = zip(in_order(shown), in_order(expected), strict=False)
    differing = [(one, other) for one, other in pairs if len(one) != len(other) or not all(map(close, one, other))]
    if differing or len(shown) != len(expected):
        return f"{len(shown)} rows, of {len(expected)} expected; first to differ: {differing[:2]}"
    return None


@dataclass
class Drawn:
    """What a chart was given, in the units of its axes."""

    rows: list = field(default_factory=list)
    reach: tuple = ()


@dataclass
class Recording:
    drawn: dict = field(default_factory=lambda: defaultdict(Drawn))
    places: set = field(default_factory=set)
    """The files and lines that were running when a table with rows, a chart or some figures were made."""
    alive: list = field(default_factory=list)


@contextmanager
def recording(lang):
    record = Recording()

    def after(owner, name, note):
        original = getattr(owner, name)

        def noted(*arguments, **options):
            result = original(*arguments, **options)
            note(result, *arguments)
            return result

        patch.setattr(owner, name, noted)

    def made(_, block, *__):
        record.alive.append(block)
        frame = sys._getframe() if getattr(block, "records", True) else None
        while frame:
            record.places.add((frame.f_code.co_filename, frame.f_lineno))
            frame = frame.f_back

    def drawing(rows):
        return lambda _, plot, *given: record.drawn[id(plot.chart)].rows.extend(rows(*given))

    def axes(_, plot, say, title, names, reach, *__):
        record.drawn[id(plot.chart)].reach = reach

    def named_columns(result, say, title, unit, names, series):
        labels = {f"fill-{number}": label for number, label in enumerate(series, 1)}
        for drawn in (record.drawn[id(chart)] for chart in result):
            drawn.rows = [(labels[style], names[int(left)], value) for style, left, _, _, value in drawn.rows]

    def bars(chart, title, given):
        record.drawn[id(chart)].rows = [(name, size, *numbers_in(text, lang)) for name, size, text in given]

    with pytest.MonkeyPatch.context() as patch:
        for kind in (Table, Figures, charts.Chart):
            after(kind, "__init__", made)
        after(charts.Plot, "__init__", axes)
        after(
            charts.Plot, "line", drawing(lambda points, style, _: [(style, x, y) for x, y in points if y is not None])
        )
        after(charts.Plot, "boxes", drawing(lambda boxes, style, _: [(style, *box) for box in boxes]))
        after(charts.Plot, "band", drawing(lambda left, right, _: [("band", left, right)]))
        for name in ("level", "mark"):
            after(charts.Plot, name, drawing(lambda value, style, label: [(style, value, *numbers_in(label, lang))]))
        after(charts, "columns", named_columns)
        after(charts, "ranked_bars", bars)
        yield record


@dataclass
class Shown:
    block: object
    exhibit: str
    """The title of the exhibit that it is in."""
    drawn: Drawn

    @property
    def title(self):
        if isinstance(self.block, Figures):
            return " | ".join(label for _, label in self.block.items)
        return self.block.text if isinstance(self.block, Paragraph) else self.block.title

    def rows(self, texts=(), worded=()):
        if isinstance(self.block, Paragraph):
            return [numbers_in(self.block.text)]
        if isinstance(self.block, Figures):
            return [[number for value, _ in self.block.items for number in numbers_in(value) or [None]]]
        if isinstance(self.block, Exhibit):
            return [numbers_in(self.block.title.rpartition(" · ")[2])]
        if isinstance(self.block, charts.Chart):
            return self.drawn.rows + [numbers_in(self.title)] * bool(numbers_in(self.title))

        def kept(heading, cell):
            if heading in texts or isinstance(cell, int | float | Decimal | date | None):
                return [cell]
            return numbers_in(cell) if heading in worded else []

        headings = [column.heading for column in self.block.columns]
        return [[x for pair in zip(headings, row, strict=False) for x in kept(*pair)] for row in self.block.rows]


def every_block(blocks, record, exhibit=""):
    for block in blocks:
        yield Shown(block, exhibit, record.drawn[id(block)])
        if isinstance(block, Exhibit):
            yield from every_block(block.blocks, record, block.title)
