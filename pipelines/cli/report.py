"""`report`."""

from argparse import Namespace

from pipelines.api import Cuadre
from pipelines.cli.spans import asked_span


def report(arguments: Namespace) -> int:
    paths = Cuadre(arguments.home).report(
        arguments.kind, *asked_span(arguments), out=arguments.out, party=arguments.party, lang=arguments.lang
    )
    print(*paths, sep="\n")
    return 0
