"""Energy exchanged with other systems: P.O. 14.4 §11, §15, §23 and §24, in the accounts of P.O. 14.6."""

import polars as pl

from transforms.columns import takes
from transforms.evidence import Doubt, all_doubts, doubts, first_reason, handed_on
from transforms.rulebook import DayRules
from transforms.settlement.entries import settle, together
from transforms.settlement.ledger import Concept
from transforms.settlement.terms import (
    COMPENSATION,
    HOUR,
    OPERATOR,
    SIGNED_MWH,
    imbalance_minutes,
    prices_by,
    within,
)


def _entry(kind: str, description: str, symbols: str, cost: str = "SALDOLIQ") -> Concept:
    """`symbols` is the code, section, quantity and price."""
    code, section, quantity, price = symbols.split()
    needs = Doubt.NO_COLUMN("price", "exchanges")
    return Concept(code, description, section, quantity, price, "MWh", kind=kind, summed=True, needs=needs, cost=cost)


def _pair(kind: str, what: str, importing: str, exporting: str, cost: str = "SALDOLIQ") -> list[Concept]:
    return [
        _entry(f"{kind} up", f"{what}, import", importing, cost),
        _entry(f"{kind} down", f"{what}, export", exporting, cost),
    ]


# P.O. 14.4 gives no symbols to the entries of §15.6, §23 and §24.
_EXCHANGED = (
    *_pair("(RR|mFRR|aFRR)", "Balancing energy", "DCITB §11.1.1 EIITB PMITBI", "OPITB §11.1.2 EEITB PMITBE"),
    *_pair("IN", "Imbalance netting", "DCIIN §11.2.1 EIIN PIN", "OPEIN §11.2.2 EEIN PIN"),
    *_pair("border", "Imbalance with Morocco and Andorra", "DCDIR §15.1 DIR PDESVS", "OPDIR §15.1 DIR PDESVB"),
    _entry(
        "(frequency|unintended) .*", "Imbalance with France and Portugal", "IMPDSVMIE §15.3 (DesvΔf+DesvNoInt) PCCFR"
    ),
    *_pair("coordinated", "Coordinated balancing action", "DCAB §15.4 ABI PDESVS", "OPAB §15.4 ABE PDESVB"),
    *_pair("mismatch", "Mismatch in programmes", "DCDESC §15.5 ENEDESCI PDESVS", "OPDESC §15.5 ENEDESCE PDESVB"),
    *_pair(
        "incident", "Platform incident", "DC_PLATFORM_INCIDENT §15.6 E PDESVS", "OP_PLATFORM_INCIDENT §15.6 E PDESVB"
    ),
    *_pair("support", "Support at a price", "DC_SUPPORT §23 E P", "OP_SUPPORT §23 E P", cost="SCIA"),
    *_pair("returned", "Support repaid in energy", "DC_SUPPORT_IN_KIND §24 E PMD", "OP_SUPPORT_IN_KIND §24 E PMD"),
)
# Nobody outside collects what the compensation account holds (P.O. 14.6 §3 and §4).
_HANDED_ON = Concept(
    "SALDODIR",
    "The compensation account's balance, handed to demand",
    "§15.2",
    "BALANCE",
    "1",
    "€",
    sign=-1,
    kind="balance",
    cost="SALDODIR",
)
CONCEPTS = (*_EXCHANGED, _HANDED_ON)
_KIND = pl.col("kind")


@takes(exchanges="period kind border direction mwh[MWh] price[€/MWh] origin")
def settle_exchanges(exchanges: pl.DataFrame, prices: pl.DataFrame, rules: DayRules) -> pl.DataFrame:
    if exchanges.is_empty():
        return together()
    minutes = imbalance_minutes(rules)
    rows = exchanges.with_columns(quantity=SIGNED_MWH)
    at_imbalance_price = _KIND.is_in(("border", "coordinated", "mismatch", "incident"))
    # The entries of §11 were hourly for as long as the imbalance was.
    step = pl.when(_KIND.is_in(("RR", "mFRR", "aFRR", "IN"))).then(minutes).otherwise(rules.period_minutes)
    priced = (
        rows.filter(~at_imbalance_price)
        .join(prices, on="period", how="left")
        .with_columns(
            within(step, rules.period_minutes),
            period_minutes=step,
            # REE prices a border apart, in sheet 11.
            price=pl.coalesce("price", pl.when(pl.col("origin") != "published", kind="RR").then("PMRR")),
            PIN=pl.coalesce("price", "PIN"),
        )
    )
    # §15.1 adds up both borders and both directions first.
    netted = (
        rows.filter(at_imbalance_price)
        .with_columns(pl.when(_KIND != "border").then(pl.col("border", "direction")))
        .group_by(within(minutes, rules.period_minutes), "kind", "border", "direction")
        .agg(pl.col("quantity").sum(), pl.col("origin").max())
        .join(prices_by(minutes, prices, rules), on="period", how="left")
        .with_columns(direction=first_reason((pl.col("quantity") > 0, "up"), otherwise="down"), period_minutes=minutes)
    )
    settled = together(
        *(settle(_EXCHANGED, _labelled(facts), rules) for facts in (priced, netted.with_columns(price=None)))
    )
    return together(settled, settle([_HANDED_ON], _balances(settled), rules))


def _labelled(facts: pl.DataFrame) -> pl.DataFrame:
    return facts.with_columns(
        *(pl.col("price").alias(symbol) for symbol in ("PMITBI", "PMITBE", "PCCFR", "P")),
        doubts((pl.col("origin") == "published", Doubt.AS_PUBLISHED)),
        party=first_reason((_KIND.is_in(("border", "returned")), COMPENSATION), otherwise=OPERATOR),
        item=pl.when(_KIND.is_in(("frequency", "unintended")))
        .then("at " + pl.col("price").cast(pl.String))
        .when(_KIND != "IN")
        .then(pl.concat_str("kind", "border", separator=" ")),
        kind=pl.concat_str("kind", "direction", separator=" "),
    )


def _balances(entries: pl.DataFrame) -> pl.DataFrame:
    return (
        entries.filter(party=COMPENSATION)
        .group_by(within(HOUR, pl.col("period_minutes")), "party")
        .agg(handed_on(all_doubts()), quantity=pl.col("amount_eur").sum())
        .with_columns(kind=pl.lit("balance"), period_minutes=HOUR)
    )
