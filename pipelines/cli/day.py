"""`day`: the user's own parties on one screen."""

from argparse import Namespace

from pipelines.api import Cuadre


def day(arguments: Namespace) -> int:
    print(Cuadre(arguments.home).day(arguments.day, party=arguments.party).screen(arguments.lang))
    return 0
