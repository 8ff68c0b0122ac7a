"""`rules`."""

from argparse import Namespace

from pipelines.api import as_day
from pipelines.cli.display import table
from pipelines.stages.workspace import Workspace
from transforms.market_time import today
from transforms.rulebook.book import CONSTANTS
from transforms.rulebook.choices import CHOICES
from transforms.rulebook.history import MILESTONES
from warehouse.store import Warehouse


def rules(arguments: Namespace) -> int:
    day = as_day(arguments.day) if arguments.day else today()
    rulebook = Workspace(Warehouse(arguments.home)).rulebook()
    in_force = rulebook.on(day)
    milestones = (
        (
            m.name,
            rulebook.dates[m.name],
            m.change,
            m.confidence if rulebook.dates[m.name] == m.day else "your parameters",
        )
        for m in MILESTONES
    )
    print(table(("milestone", "from", "change", "confidence"), milestones))
    latest = {c.name: c for c in CONSTANTS if in_force.between(c.since, None)}
    values = (
        (name, party, "not set" if value is None else value, latest[name].meaning, source)
        for (name, party), value in in_force.values.items()
        if name in latest
        for source in ["an ESTIMATE in your parameters" if name in in_force.estimated else latest[name].source]
    )
    print(f"\nOn {day}\n{table(('constant', 'party', 'value', 'meaning', 'source'), values)}")
    choices = (
        (c.name, in_force.reading(c.name), "open" if c in in_force.open_choices else "closed", c.question, c.options)
        for c in CHOICES
        if in_force.between(c.since, c.until)
    )
    print(f"\n{table(('choice', 'reading', 'state', 'question', 'readings'), choices)}")
    print("A claim holds under every reading of an open choice. To close one, give its reading in `parameters`.")
    return 0
