"""Energy exchanged with other systems: P.O. 14.4 §11, §15, §23 and §24, in the accounts of P.O. 14.6."""

from dataclasses import replace

import polars as pl

from transforms.comparison import first_reason
from transforms.rulebook import DayRules
from transforms.settlement.entries import Settled, settle, together
from transforms.settlement.ledger import Concept
from transforms.settlement.terms import COMPENSATION, OPERATOR, SIGNED_MWH, imbalance_minutes, prices_by, within


def _pair(kind: str, what: str, importing: str, exporting: str, cost: str = "SALDOLIQ") -> list[Concept]:
    """Each side is its code, section, quantity and price."""
    return [
        Concept(
            code, f"{what}, {way}", section, quantity, price, "MWh", kind=f"{kind} {direction}", cost=cost, needs=_PRICE
        )
        for way, direction, side in (("import", "up", importing), ("export", "down", exporting))
        for code, section, quantity, price in [side.split()]
    ]


def _financial(code: str, description: str, kind: str, quantity: str, price: str) -> Concept:
    return Concept(code, description, "§15.3", quantity, price, "MWh", kind=f"{kind} .*", needs=_PRICE, cost="SALDOLIQ")


_PRICE = "the price in exchanges"
_BORDER = _pair("border", "Imbalance with Morocco and Andorra", "DCDIR §15.1 DIR PDESVS", "OPDIR §15.1 DIR PDESVB")
# P.O. 14.4 gives no symbols to the entries of §15.6, §23 and §24.
_RETURNED = _pair("returned", "Support repaid in energy", "DC_APOYO_DEV §24 EIA PMD", "OP_APOYO_DEV §24 EIA PMD")
_EXCHANGED = (
    *_pair("(RR|mFRR|aFRR)", "Balancing energy", "DCITB §11.1.1 EIITB PMITBI", "OPITB §11.1.2 EEITB PMITBE"),
    *_pair("IN", "Imbalance netting", "DCIIN §11.2.1 EIIN PIN", "OPEIN §11.2.2 EEIN PIN"),
    *_BORDER,
    _financial("IMPINTEN", "Intended imbalance with France and Portugal", "frequency", "DesvΔf", "PCCFR"),
    _financial("IMPNOINTEN", "Unintended imbalance with France and Portugal", "unintended", "DesvNoInt", "PCCU"),
    *_pair("coordinated", "Coordinated balancing action", "DCAB §15.4 ABI PDESVS", "OPAB §15.4 ABE PDESVB"),
    *_pair("mismatch", "Mismatch in programmes", "DCDESC §15.5 ENEDESCI PDESVS", "OPDESC §15.5 ENEDESCE PDESVB"),
    *_pair("incident", "Platform incident", "DC_INCIDENCIA §15.6 EINC PDESVS", "OP_INCIDENCIA §15.6 EINC PDESVB"),
    *_pair("support", "Support at a price", "DC_APOYO §23 EIA PIA", "OP_APOYO §23 EIA PIA", cost="SCIA"),
    *_RETURNED,
)
# Nobody outside collects what the compensation account holds: it is handed on to demand.
_HANDED_ON = tuple(
    replace(concept, code=code, description=description, section=section, sign=-1, cost="SALDO_COMPENSACION")
    for concepts, code, description, section in (
        (_BORDER, "SALDODIR", "Imbalance with Morocco and Andorra, handed to demand", "§15.2"),
        (_RETURNED, "SALDO_APOYO_DEV", "Support repaid in energy, handed to demand", "§24"),
    )
    for concept in concepts
)
CONCEPTS = (*_EXCHANGED, *_HANDED_ON)
_KIND = pl.col("kind")


def settle_exchanges(exchanges: pl.DataFrame, prices: pl.DataFrame, rules: DayRules) -> Settled:
    rows = exchanges.with_columns(quantity=SIGNED_MWH)
    at_imbalance_price = _KIND.is_in(("border", "coordinated", "mismatch", "incident"))
    own = rows.filter(~at_imbalance_price).join(prices, on="period", how="left")
    own = own.with_columns(price=pl.coalesce("price", pl.when(kind="RR").then("PMRR")), PIN=pl.coalesce("price", "PIN"))
    # These are settled per imbalance period. §15.1 adds up both borders and both directions first.
    minutes, netted = imbalance_minutes(rules), _KIND == "border"
    summed = (
        rows.filter(at_imbalance_price)
        .with_columns(pl.when(~netted).then(pl.col("border", "direction")))
        .group_by(within(minutes, rules.period_minutes), "kind", "border", "direction")
        .agg(pl.col("quantity").sum(), pl.col("origin").max())
        .join(prices_by(minutes, prices, rules), on="period", how="left")
        .with_columns(direction=first_reason((pl.col("quantity") > 0, "up"), otherwise="down"), period_minutes=minutes)
    )
    labels = {
        "party": first_reason((_KIND.is_in(("border", "returned")), COMPENSATION), otherwise=OPERATOR),
        "item": pl.concat_str("kind", "border", "direction", separator=" ", ignore_nulls=True),
        "kind": pl.concat_str("kind", "direction", separator=" "),
        "basis": first_reason((pl.col("origin") == "published", "published"), otherwise="recomputed"),
    }
    return together(settle(CONCEPTS, facts.with_columns(**labels), rules) for facts in (own, summed))
