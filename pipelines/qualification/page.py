"""A test as a page: its chart, criteria and figures."""

from collections.abc import Sequence
from datetime import timedelta
from math import isnan

from pipelines.qualification import words
from pipelines.reports.charts import Chart, Plot, power_over_time
from pipelines.reports.document import Column, Paragraph, Section, Table
from pipelines.reports.language import Language
from transforms.cycles import WATTS_PER_MW
from transforms.qualification.trace import Trace, runs
from transforms.qualification.verdict import Verdict

_TICK_MINUTES = (1, 2, 5, 10, 15, 30, 60, 120, 240)
_MOST_TICKS = 10
Points = list[tuple[float, float | None]]


def points(trace: Trace) -> Points:
    values = (None if isnan(value) else value / WATTS_PER_MW for value in trace.value.tolist())
    return [(trace.time(cycle).timestamp(), value) for cycle, value in enumerate(values)]


def sections(verdict: Verdict, power: Trace, levels: Sequence[float], asked: Points, say: Language) -> list[Section]:
    """`levels` are the declared MW, and `asked` the set-points."""
    tables = [
        Table(title, [Column(heading) for heading in headings], rows)
        for title, headings, rows in (words.criteria(verdict, power, say), words.figures(verdict, power, say))
        if rows
    ]
    result = Paragraph(f"{say('Result', 'Resultado')}: {words.headline(verdict, say)}.")
    return [Section(say("The test", "La prueba"), [result, _chart(verdict, power, levels, asked, say), *tables])]


def _chart(verdict: Verdict, power: Trace, levels: Sequence[float], asked: Points, say: Language) -> Chart:
    drawn = points(power)
    values = [*levels, *(mw for _, mw in (*drawn, *asked) if mw is not None)]
    plot, floor = _plot(power, values, say), min(values)
    for line in verdict.criteria:
        if line.measure.run and line.unit == "s":
            left, right = (power.time(min(cycle, len(power) - 1)).timestamp() for cycle in line.measure.run)
            plot.band(left, right, say("Times measured", "Tiempos medidos"))
    holes = [(drawn[first][0], drawn[end - 1][0], floor, floor) for first, end in runs(~power.exact)]
    plot.boxes(holes, "fill-3", say("Filled or missing", "Rellenado o ausente"))
    for level in levels:
        plot.level(level, "line-expected", say("Declared", "Declarado"))
    plot.line(asked, "line-ree", say("Set-point", "Consigna"))
    plot.line(drawn, "line-rules", say("Power", "Potencia"))
    return plot.chart


def _plot(power: Trace, values: Sequence[float], say: Language) -> Plot:
    start, end = power.start, power.time(len(power) - 1)
    steps = [timedelta(minutes=minutes) for minutes in _TICK_MINUTES]
    step = next((step for step in steps if (end - start) / step <= _MOST_TICKS), steps[-1])
    start -= timedelta(seconds=start.timestamp()) % step
    return power_over_time(say, say("Power in the test", "Potencia en la prueba"), (start, end), step, values)
