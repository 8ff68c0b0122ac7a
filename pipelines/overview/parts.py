"""The parts of a provider's money: whose each is, and which ledger codes must be known for it to be whole."""

from dataclasses import dataclass

from transforms.rulebook import DayRules

PENALTIES = "penalties"
_BOTH_WAYS = ("S", "B")


@dataclass(frozen=True)
class Part:
    name: str
    service: str
    """The line that it adds to: a service of `stg_ledger`, or the penalties."""
    level: str
    """The kind of party that it is settled with."""
    codes: tuple[str, ...]
    """Each must be known in every period. `A|B` is known if either is."""
    main: bool = True
    """A provider has it every day. The others get a line only when they have an amount."""


def parts_on(rules: DayRules) -> list[Part]:
    srs = rules.since("SRS")
    holder, regulator = ("provider", "provider") if srs else ("unit", "zone")
    direct = ("DCTERD", "OPTERD") if rules.since("QUARTER_HOURS") else ()
    real_time = tuple(f"OP{name}{way}|OPOFF" for name in ("OFF", "RI", "RITR") for way in _BOTH_WAYS)
    since_srs = [
        Part("energy_offers", PENALTIES, "provider", ("OPRSS", "OPRSB")),
        Part("backup_offers", PENALTIES, "provider", ("OPRSSRES", "OPRSBRES")),
    ]
    return [
        Part("reserve", "reserve", holder, ("DCRSS", "DCRSB")),
        Part("afrr", "afrr", regulator, ("DCSEC|DCSECS", "OPSEC")),
        Part("tertiary", "tertiary", "unit", ("DCTERP", "OPTERP", *direct)),
        Part("real_time", PENALTIES, regulator, real_time if srs else ("OPOFF", "OPRRI")),
        *(since_srs if srs else ()),
        Part("given_back", "reserve", holder, ("DCRSS_DES", "DCRSB_DES"), main=False),
        Part("delivery", PENALTIES, "provider", ("OPEINCLEBALS", "OPEINCLEBALB"), main=False),
        Part("rr", "rr", "unit", ("DCRR|DCRR_GD", "OPRR|OPRR_GD"), main=False),
        Part("restrictions", "restrictions", "unit", ("DCERPVPV", "DCERTRS"), main=False),
        Part("imbalance", "imbalance", "brp", ("DCDESV", "OPDESV"), main=False),
        Part("costs", "other", "brp", ("CFBANDES|OPCSA",), main=False),
    ]
