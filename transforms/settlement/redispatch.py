"""What assigned energy pays: RR (§5), demand response (§9.1), restrictions (§20, §21), §25 and §27.1."""

from dataclasses import replace

import polars as pl

from transforms.evidence import first_reason
from transforms.exact import product
from transforms.rulebook import DayRules
from transforms.settlement import needs
from transforms.settlement.entries import Settled, applies, gaps, settle, together
from transforms.settlement.ledger import Concept
from transforms.settlement.terms import HOUR, OPERATOR, SIGNED_MWH, UP, prices_by, ratio, total, within

_OFFER_PRICE = "the offer's price: I90 sheets 09 and 10, or redispatches"
_ALL_IN = "REE's published price may include start-up terms"
_NOT_NEGATIVE, _NEGATIVE = "PMD >= 0", "PMD < 0"
_WITHOUT_OFFER = "(no_offer|exceptional)"
_COSTS = {"§20": "SCPVP", "§21": "SCRTR"}
_SERVICE, _SIDE = pl.col("service"), pl.col("side")


def _energy(code: str, description: str, section: str, kind: str, quantity: str, price: str) -> Concept:
    """`kind` is service, direction, the unit's side and pricing; those left out match anything."""
    cost = _COSTS.get(section[:3], "SALDOLIQ")
    pattern = f"{kind}( .*)?"
    return Concept(code, description, section, quantity, price, "MWh", kind=pattern, needs=_OFFER_PRICE, cost=cost)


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
    needs=f"the offers' prices in redispatches; {needs.NEEDS['PMRR']}",
    cost="SALDOLIQ",
)
CONCEPTS = (*ENERGY, FLOW_CONTROL)
_OFFER, _MARGINAL = pl.col("price"), pl.col("PMRR")
# What RR for flow control is paid, for the mean price of §8.1.
FLOW_PRICE = pl.when((_OFFER > _MARGINAL) == UP).then(_OFFER).when((_OFFER > _MARGINAL) != UP).then(_MARGINAL)


def priced(redispatches: pl.DataFrame, units: pl.DataFrame, prices: pl.DataFrame, rules: DayRules) -> pl.DataFrame:
    """The facts that ENERGY is evaluated on: a row for each entry. Energy withdrawn under §20.8 has none."""
    role, pricing = pl.col("role"), pl.col("pricing")
    side = first_reason((role == "sale", "sale"), (role.is_in(("demand", "purchase")), "purchase"), otherwise="unknown")
    at_day_ahead = (_SERVICE == "phase_1") & (pl.when(UP).then(_SIDE == "purchase").otherwise(_SIDE == "sale"))
    restriction = _SERVICE.is_in(("phase_1", "phase_2", "real_time"))
    by_block = restriction & (pricing == "offer") & ~at_day_ahead
    own_price = by_block | _SERVICE.is_in(("RR", "RR_flow"))
    hourly = _SERVICE == "reduction"
    rows = (
        redispatches.filter(pl.col("mwh") > 0, pricing != "congestion", _SERVICE != "mFRR")
        .join(units.select("unit", side=side), on="unit", how="left")
        .with_columns(
            pricing=pl.when(restriction & ~at_day_ahead).then(pricing).otherwise(pl.lit("offer")),
            price=pl.when(own_price).then("price"),
            apart=pl.when(by_block).then("block"),
            period=pl.when(hourly).then(within(HOUR, rules.period_minutes)).otherwise("period"),
            period_minutes=pl.when(hourly).then(HOUR).otherwise(rules.period_minutes),
        )
        .with_columns(
            pricing=pl.when(_SERVICE != "phase_2").then(pricing.replace("no_offer", "exceptional")).otherwise(pricing)
        )
        .group_by("period", "period_minutes", "unit", "service", "direction", "side", "pricing", "price", "apart")
        .agg(pl.col("origin").min(), quantity=SIGNED_MWH.sum())
    )
    steps = {rules.period_minutes, HOUR}
    stepped = [prices_by(minutes, prices, rules).with_columns(period_minutes=minutes) for minutes in steps]
    published = pl.col("origin") == "published"
    return rows.join(
        pl.concat(stepped, how="vertical_relaxed"), on=("period", "period_minutes"), how="left"
    ).with_columns(
        party="unit",
        kind=pl.concat_str("service", "direction", "side", "pricing", separator=" "),
        item=pl.when(by_block).then("block " + pl.col("apart").cast(pl.String)).when(restriction).then("direction"),
        basis=first_reason((published, "published"), otherwise="recomputed"),
        warning=first_reason((published & by_block & UP & (_SIDE == "sale") & (_SERVICE != "phase_2"), _ALL_IN)),
        # The platform's rounding can leave an RR offer at its own price.
        PMRR=pl.when(_SERVICE == "RR").then(pl.coalesce("price", "PMRR")).otherwise("PMRR"),
    )


def settle_redispatches(facts: pl.DataFrame, rules: DayRules) -> Settled:
    claimed = [kind for kind in facts["kind"].unique() if any(applies(c, kind, rules) for c in ENERGY)]
    why = first_reason(
        (_SERVICE == "unread", "the unit's rows in redispatches: a published redispatch code is not known"),
        (_SIDE == "unknown", needs.ROLE),
        otherwise="a correction to redispatches: P.O. 14.4 has no formula for this service, direction and pricing",
    )
    unclaimed = gaps("REDESPACHO", "§19", why, rules, facts.filter(~pl.col("kind").is_in(claimed)))
    return together([settle(ENERGY, facts, rules), settle([FLOW_CONTROL], _flow_control(facts), rules), unclaimed])


def _flow_control(facts: pl.DataFrame) -> pl.DataFrame:
    """§5.3: what those offers got beyond the marginal price, which the platform makes good."""
    extra = product(pl.col("quantity"), pl.col("price") - pl.col("PMRR")).clip(0)
    return (
        facts.filter(service="RR_flow")
        .with_columns(pl.col("quantity").abs(), extra=extra)
        .group_by("period")
        .agg(total("quantity", "extra"))
        .filter(pl.col("extra").ne_missing(0))
        .with_columns(
            price=ratio(pl.col("extra"), pl.col("quantity")), party=pl.lit(OPERATOR), kind=pl.lit("flow control")
        )
    )
