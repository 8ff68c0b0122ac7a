"""What assigned energy pays: RR (§5), demand response (§9.1), restrictions (§20, §21), §25 and §27.1."""

from collections.abc import Iterable
from dataclasses import replace

import polars as pl

from transforms.evidence import (
    DOUBTS,
    Coverage,
    Doubt,
    all_doubts,
    doubts,
    first_reason,
    handed_on,
)
from transforms.exact import product
from transforms.rulebook import DayRules
from transforms.settlement.entries import applies, gaps, settle, together
from transforms.settlement.inputs import Inputs
from transforms.settlement.ledger import Concept, account_for
from transforms.settlement.terms import HOUR, OPERATOR, SIGNED_MWH, UP, prices_by, ratio, total, within

_OFFER_PRICES = ("POFRRS", "POFRRB", "POPVPV", "POPVPB", "POECOS", "POECOB", "POS", "POB")
REDISPATCH = "REDESPACHO"
_NOT_NEGATIVE, _NEGATIVE = "PMD >= 0", "PMD < 0"
_WITHOUT_OFFER = "(no_offer|exceptional)"
_COSTS = {"§20": "SCPVP", "§21": "SCRTR"}
_SERVICE, _SIDE = pl.col("service"), pl.col("side")


def _energy(code: str, description: str, section: str, kind: str, quantity: str, price: str) -> Concept:
    """`kind` is service, direction, the unit's side and pricing; those left out match anything."""
    cost = _COSTS.get(section[:3], "SALDOLIQ")
    concept = Concept(code, description, section, quantity, price, "MWh", kind=f"{kind}( .*)?", cost=cost)
    return replace(concept, needs=Doubt.NO_OFFER_PRICE, term=REDISPATCH)


def _on_monthly_mean(code: str, description: str, section: str, kind: str, quantity: str) -> list[Concept]:
    """Exceptional energy up: a premium on the day-ahead price, or on last month's mean when that is negative."""
    base = replace(_energy(code, description, section, kind, quantity, "PMD"), coefficient="PREMIUM")
    return [replace(base, when=_NOT_NEGATIVE), replace(base, price="PMED", when=_NEGATIVE)]


def _by_sign(codes: str, description: str, section: str, kind: str, quantity: str, factors: str) -> list[Concept]:
    """A code and a coefficient for a day-ahead price that is not negative, and another pair for one that is."""
    return [
        replace(_energy(code, description, section, kind, quantity, "PMD"), coefficient=factor, when=when)
        for code, factor, when in zip(codes.split(), factors.split(), (_NOT_NEGATIVE, _NEGATIVE), strict=True)
    ]


_REAL_TIME_MER = "Real-time restriction without an offer"
_RR = (
    _energy("DCRR", "RR energy up", "§5.1", "RR up", "ERRS", "PMRR"),
    _energy("DCRRSCF", "RR energy up, for flow control", "§5.1", "RR_flow up", "ERRSCF", "max(PMRR, POFRRS)"),
    _energy("OPRR", "RR energy down", "§5.2", "RR down", "ERRB", "PMRR"),
    _energy("OPRRBCF", "RR energy down, for flow control", "§5.2", "RR_flow down", "ERRBCF", "min(PMRR, POFRRB)"),
)
ENERGY = (
    *(replace(concept, summed=True) for concept in _RR),
    _energy("DCRAD", "Demand response energy", "§9.1", "SRAD up", "ERADS", "PMRADS"),
    _energy("DCERPVPV", "Phase 1 restriction up", "§20.1", "phase_1 up sale offer", "ERPVPV", "POPVPV"),
    *_on_monthly_mean(
        "DCERPVPVMER", "Phase 1 restriction up, by MER", "§20.2", f"phase_1 up sale {_WITHOUT_OFFER}", "ERPVPVMER"
    ),
    _energy("DCERPVPC", "Phase 1 restriction up, purchase unit", "§20.3", "phase_1 up purchase", "ERPVPC", "PMD"),
    _energy("OPERPVPV", "Phase 1 restriction down", "§20.4", "phase_1 down sale", "ERPVPB", "PMD"),
    _energy("OPERPVPV", "Phase 1 restriction down", "§20.5", "phase_1 down purchase offer", "ERPVPB", "POPVPB"),
    _energy("DCERECOOSS", "Phase 2 energy up", "§20.9", r"phase_2 up \w+ offer", "ERECOOSS", "POECOS"),
    *_by_sign(
        "DCERECOS OPERECOS",
        "Phase 2 energy up without an offer",
        "§20.10",
        r"phase_2 up \w+ no_offer",
        "ERECOS",
        "DISCOUNT PREMIUM",
    ),
    *_on_monthly_mean("DCERECOMERS", "Phase 2 energy up, by MER", "§20.11", r"phase_2 up \w+ exceptional", "ERECOMERS"),
    _energy("OPERECOOSB", "Phase 2 energy down", "§20.12", r"phase_2 down \w+ offer", "ERECOOSB", "POECOB"),
    *_by_sign(
        "OPERECOSOB DCERECOSOB",
        "Phase 2 energy down without an offer",
        "§20.13",
        r"phase_2 down \w+ no_offer",
        "ERECOSOB",
        "PREMIUM DISCOUNT",
    ),
    *_by_sign(
        "OPERECOMERB DCERECOMERB",
        "Phase 2 energy down, by MER",
        "§20.14",
        r"phase_2 down \w+ exceptional",
        "ERECOMERB",
        "DISCOUNT PREMIUM",
    ),
    _energy("DCERTRS", "Real-time restriction up", "§21.1", "real_time up sale offer", "ERTRS", "POS"),
    *_on_monthly_mean("DCERTRMER", _REAL_TIME_MER, "§21.2", f"real_time up sale {_WITHOUT_OFFER}", "ERTRMERS"),
    _energy("DCERTRS", "Real-time restriction up", "§21.3", "real_time up purchase offer", "ERTRS", "POS"),
    _energy("OPERTRS", "Real-time restriction down", "§21.4", "real_time down sale offer", "ERTRB", "POB"),
    _energy(
        "OPERTRB", "Real-time restriction down, purchase unit", "§21.6", "real_time down purchase offer", "ERTRB", "POB"
    ),
    *(
        concept
        for section, side, quantity in (("§21.5", "sale", "ERTRMERB"), ("§21.7", "purchase", "ERTRSOB"))
        for concept in _by_sign(
            "OPERTRMER DCERTRMER",
            _REAL_TIME_MER,
            section,
            f"real_time down {side} {_WITHOUT_OFFER}",
            quantity,
            "DISCOUNT PREMIUM",
        )
    ),
    _energy("DCSINT", "Consumption reduced on order", "§25", "reduction up", "ERSINT", "PMD"),
    # P.O. 14.4 gives these two no symbol.
    _energy("DC_BALEARIC_CHANGE", "Change to the Balearic link, up", "§27.1", "balearic up", "EMOD", "PMD"),
    _energy("OP_BALEARIC_CHANGE", "Change to the Balearic link, down", "§27.1", "balearic down", "EMOD", "PMD"),
)
FLOW_CONTROL = Concept(
    "SCRRCF",
    "Extra cost of RR for flow control",
    "§5.3",
    "ERRCF",
    "PSCRRCF",
    "MWh",
    sign=-1,
    kind="flow control",
    needs=Doubt.NO_OFFER_PRICE,
    cost="SALDOLIQ",
)
CONCEPTS = (*ENERGY, FLOW_CONTROL)


def _priced(inputs: Inputs, rules: DayRules) -> pl.DataFrame:
    """The facts that ENERGY is evaluated on: a row for each entry. Energy withdrawn under §20.8 has none."""
    redispatches, units, prices = inputs.redispatches, inputs.units, inputs.prices
    rr_prices = inputs.coverage.knows("rr_prices")
    role, pricing = pl.col("role"), pl.col("pricing")
    side = first_reason((role == "sale", "sale"), (role.is_in(("demand", "purchase")), "purchase"), otherwise="unknown")
    at_day_ahead = (_SERVICE == "phase_1") & (pl.when(UP).then(_SIDE == "purchase").otherwise(_SIDE == "sale"))
    restriction = _SERVICE.is_in(("phase_1", "phase_2", "real_time"))
    by_block = restriction & (pricing == "offer") & ~at_day_ahead
    offered = by_block | _SERVICE.is_in(("RR", "RR_flow"))
    hourly, as_bid = _SERVICE == "reduction", (_SERVICE == "RR") & (pricing == "as_bid")
    rows = (
        redispatches.filter(pl.col("mwh") > 0, pricing != "congestion", _SERVICE != "mFRR")
        .join(units.select("unit", side=side), on="unit", how="left")
        .with_columns(
            pricing=pl.when((restriction & ~at_day_ahead) | as_bid).then(pricing).otherwise(pl.lit("offer")),
            price=pl.when(offered).then("price"),
            apart=pl.when(by_block).then("block"),
            period=pl.when(hourly).then(within(HOUR, rules.period_minutes)).otherwise("period"),
            period_minutes=pl.when(hourly).then(HOUR).otherwise(rules.period_minutes),
        )
        .with_columns(
            pricing=pl.when(_SERVICE != "phase_2").then(pricing.replace("no_offer", "exceptional")).otherwise(pricing)
        )
        .group_by("period", "period_minutes", "unit", "service", "direction", "side", "pricing", "price", "apart")
        .agg(
            pl.col("origin").min(), all_doubts(pl.col("price_doubts")).alias("price_doubts"), quantity=SIGNED_MWH.sum()
        )
    )
    steps = {rules.period_minutes, HOUR}
    stepped = [prices_by(minutes, prices, rules).with_columns(period_minutes=minutes) for minutes in steps]
    published, of_price = pl.col("origin") == "published", pl.col("price_doubts")
    return rows.join(
        pl.concat(stepped, how="diagonal_relaxed"), on=("period", "period_minutes"), how="left"
    ).with_columns(
        *(pl.col("price").alias(symbol) for symbol in _OFFER_PRICES),
        doubts(
            (published, Doubt.AS_PUBLISHED),
            (by_block, of_price),
            (
                published & by_block & UP & (_SIDE == "sale") & (_SERVICE != "phase_2") & of_price.is_null(),
                Doubt.ALL_IN,
            ),
            (published & (_SERVICE == "RR") & pl.col("price").is_null() & ~rr_prices, Doubt.RR_OFFER_PRICE),
            ((_SERVICE == "unread").any().over("unit", "period"), Doubt.BESIDE_UNKNOWN_CODE),
            (published & as_bid, Doubt.RR_AS_BID),
            (as_bid & pl.col("price").is_null(), Doubt.NO_RR_BID),
        ),
        party="unit",
        kind=pl.concat_str("service", "direction", "side", "pricing", separator=" "),
        item=pl.when(by_block).then("block " + pl.col("apart").cast(pl.String)).when(restriction).then("direction"),
        # The platform's rounding can leave an RR offer at its own price.
        PMRR=pl.when(_SERVICE == "RR").then(pl.coalesce("price", "PMRR")).otherwise("PMRR"),
    )


def settle_redispatches(inputs: Inputs, rules: DayRules) -> pl.DataFrame:
    facts = _priced(inputs, rules)
    claimed = [kind for kind in facts["kind"].unique() if any(applies(c, kind, rules) for c in ENERGY)]
    why = first_reason(
        (_SERVICE == "unread", Doubt.UNREAD_CODE),
        (_SIDE == "unknown", Doubt.NO_ROLE),
        otherwise=Doubt.NO_FORMULA("redispatches"),
    )
    unclaimed = gaps(REDISPATCH, "§19", why, rules, facts.filter(~pl.col("kind").is_in(claimed)))
    settled = (settle(ENERGY, facts, rules), settle([FLOW_CONTROL], _flow_control(facts, inputs.coverage), rules))
    return together(*settled, unclaimed, unassigned(ENERGY, inputs.coverage, rules))


def unassigned(concepts: Iterable[Concept], coverage: Coverage, rules: DayRules) -> pl.DataFrame:
    """Where a service is known, a unit that it gave no energy is due nothing. A concept's kind opens with it."""
    by_service: dict[str, list[Concept]] = {}
    for concept in concepts:
        by_service.setdefault(concept.kind.split()[0].removesuffix("_flow"), []).append(concept)
    return together(*(account_for(some, coverage.scope(service), rules) for service, some in by_service.items()))


def _flow_control(facts: pl.DataFrame, coverage: Coverage) -> pl.DataFrame:
    """§5.3: what those offers got beyond the marginal price, which the platform makes good."""
    extra = product(pl.col("quantity"), pl.col("price") - pl.col("PMRR")).clip(0)
    return (
        facts.filter(service="RR_flow")
        .with_columns(pl.col("quantity").abs(), extra=extra)
        .group_by("period")
        .agg(*total("quantity", "extra"), handed_on(all_doubts()))
        .filter(pl.col("extra").ne_missing(0))
        .with_columns(
            doubts(DOUBTS, coverage.doubts("RR", Doubt.NOT_THE_SYSTEM)),
            PSCRRCF=ratio(pl.col("extra"), pl.col("quantity")),
            party=pl.lit(OPERATOR),
            kind=pl.lit("flow control"),
        )
    )
