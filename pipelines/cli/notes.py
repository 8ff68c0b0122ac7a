"""The days' warnings, gaps and assumptions. What is left out is counted."""

from collections.abc import Iterator, Mapping

import polars as pl

from pipelines.cli.screen import Screen

_TITLES = {
    "warning": ("Warnings", "Advertencias"),
    "not_computed": ("Not computed", "Sin calcular"),
    "assumption": ("Assumed", "Supuestos"),
}


def note_lines(notes: pl.DataFrame, days: int, say: Screen, most: Mapping[str, int]) -> Iterator[str]:
    """`notes` are those of so many `days`. Without --verbose, `most` says how many of a kind are written out."""
    grouped = notes.group_by("kind", "message").agg(pl.col("doubts").min(), pl.col("day").unique())
    hidden = []
    for kind, titles in _TITLES.items():
        rows = grouped.filter(kind=kind).sort("message").rows()
        shown = rows if say.verbose else rows[: most.get(kind, 0)]
        if shown:
            yield "\n" * say.verbose + say(*titles)
        for _, message, doubts, held in shown:
            yield f"  {say.cell(say.sentence(message, doubts))}" + f" ({say.ranges(held, 2)})" * (len(held) < days)
        if left := len(rows) - len(shown):
            hidden.append(f"{say(*titles).lower()} ({say.count(left)}{say(' more', ' más') * bool(shown)})")
    if hidden:
        yield f"{say('Under --verbose', 'Con --verbose')}: {', '.join(hidden)}."
