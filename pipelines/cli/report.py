"""`report`."""

from argparse import Namespace

from pipelines.api import Cuadre


def report(arguments: Namespace) -> int:
    paths = Cuadre(arguments.home).report(
        arguments.kind, arguments.first, arguments.last, out=arguments.out, party=arguments.party, lang=arguments.lang
    )
    print(*paths, sep="\n")
    return 0
