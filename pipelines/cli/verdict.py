"""The headline of a comparison with REE: how many values differ, and what kind of thing was checked."""

from collections import Counter
from collections.abc import Iterable

from pipelines.cli.screen import Screen
from pipelines.stages import CHECKS
from transforms.comparison import Kind

_KINDS = {
    Kind.PRICE: ("prices", "precios"),
    Kind.QUANTITY: ("quantities", "cantidades"),
    Kind.AMOUNT: ("amounts", "importes"),
    Kind.STATE: ("modes", "modos"),
    Kind.BOUND: ("a bound", "un límite"),
    Kind.MINIMUM: ("a minimum", "un mínimo"),
    Kind.CONSISTENCY: ("other REE data", "datos de REE"),
}


def verdict(totals: Iterable[tuple[str, int, int]], say: Screen) -> list[str]:
    """`totals` has each check's name, values checked and mismatches. A bound that holds is never called agreement."""
    checked, differing = Counter[Kind](), Counter[Kind]()
    for name, values, mismatches in totals:
        kind = CHECKS[name].kind if name in CHECKS else Kind.CONSISTENCY
        checked[kind] += values
        differing[kind] += mismatches
    if not checked.total():
        return [
            say(
                "Not checked: there was nothing to compare with REE's result.",
                "Sin comprobar: no había nada que comparar con el resultado de REE.",
            )
        ]

    def listed(kinds: list[Kind]) -> str:
        of = "{0}/{1}" if differing.total() else "{1}"
        counts = (of.format(say.count(differing[kind]), say.count(checked[kind])) for kind in kinds)
        return ", ".join(f"{say(*_KINDS[kind])} ({count})" for kind, count in zip(kinds, counts, strict=True))

    recomputed, tested = (
        [kind for kind in Kind if checked[kind] and kind.recomputes == side] for side in (True, False)
    )
    lines = [_headline(checked, differing.total(), say)]
    if recomputed:
        lines.append(f"  {say('Recomputed', 'Recalculado')}: {listed(recomputed)}.")
    if tested:
        lines.append(f"  {say('Only tested against', 'Solo contrastado con')}: {listed(tested)}.")
    return lines


def _headline(checked: Counter[Kind], differing: int, say: Screen) -> str:
    total, some = say.count(checked.total()), say.count(differing)
    recomputed = sum(count for kind, count in checked.items() if kind.recomputes)
    if differing:
        return say(
            f"{some} of the {total} values checked differ from REE's.",
            f"{some} de los {total} valores comprobados difieren de los de REE.",
        )
    if not recomputed:
        return say(
            "No price, quantity or amount of REE's was recomputed. The tests that could be made are passed.",
            "No se ha recalculado ningún precio, cantidad ni importe de REE. Se superan los contrastes posibles.",
        )
    count, others = say.count(recomputed), recomputed < checked.total()
    return say(
        f"All {count} values recomputed agree with REE's{', and the other tests are passed' * others}.",
        f"Los {count} valores recalculados coinciden con los de REE{' y se superan los demás contrastes' * others}.",
    )
