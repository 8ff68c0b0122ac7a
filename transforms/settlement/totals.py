"""The system's totals beside those in liquicomun, wherever what is loaded speaks for everyone."""

from dataclasses import dataclass, replace

import polars as pl

from transforms.comparison import PUBLISHED, RECOMPUTED, Check, Kind, compare
from transforms.evidence import DOUBTS, Cause, Doubt, all_doubts, doubts, first_reason, handed_on, is_known
from transforms.exact import COARSE_SLACK, FINE, number
from transforms.market_time import periods_of
from transforms.rulebook import DayRules
from transforms.settlement.inputs import Inputs
from transforms.settlement.published import family_values
from transforms.settlement.terms import HOUR, SIGNED_MWH, ZERO, imbalance_minutes, within

RESERVE, ENERGY, AMOUNT = CHECKS = tuple(
    Check(name, description, unit, rule, Doubt.NO_TOTALS, kind=kind)
    for name, description, unit, rule, kind in (
        ("total_reserve", "liquicomun's reserve is the providers' sum", "MW", "P.O. 14.4 §17", Kind.CONSISTENCY),
        ("total_energy", "liquicomun's energies are the parties' sums", "MWh", "P.O. 14.4", Kind.CONSISTENCY),
        ("total_amount", "liquicomun's amounts are the sums of the entries", "€", "P.O. 14.4", Kind.AMOUNT),
    )
)
_VALUE, _MINUTES, _TERM = pl.col("value"), pl.col("period_minutes"), pl.col("term")


@dataclass(frozen=True)
class Total:
    check: Check
    terms: tuple[str, ...]
    """What it adds up, as `_terms` names it."""
    scope: str = "system"
    """What must be known of everyone, as `_scopes` names it."""
    or_net_of: tuple[str, ...] = ()
    """Terms that REE may have counted in it too: the dictionary does not say."""


def _both_ways(families: str, check: Check, topic: str, *or_net_of: str) -> dict[str, Total]:
    return {
        family: Total(check, (f"{topic} {way}",), topic, tuple(f"{term} {way}" for term in or_net_of))
        for family, way in zip(families.split(), ("up", "down"), strict=True)
    }


def _eur(*names: str) -> Total:
    return Total(AMOUNT, tuple(f"{name} €" for name in names))


def _mwh(*names: str) -> Total:
    return Total(ENERGY, tuple(f"{name} MWh" for name in names))


# By family. aFRR's totals are checked with its cycles.
TOTALS = {
    **_both_ways("resecqhsu resecqhba", RESERVE, "reserve", "given_back"),
    **_both_ways("enterqhsu enterqhba", ENERGY, "mFRR"),
    **_both_ways("enRRqhsu enRRqhba", ENERGY, "RR"),
    **_both_ways("enrttrsu enrttrba", ENERGY, "real_time"),
    **_both_ways("enerespbf enrebpbf", ENERGY, "phase_1"),
    **_both_ways("enf2spbf enf2bpbf", ENERGY, "phase_2"),
    "enerad": _mwh("DCRAD"),
    "ensinter": _mwh("DCSINT"),
    "eneincbs": _mwh("OPEINCLEBALS"),
    "eneincbb": _mwh("OPEINCLEBALB"),
    "enINqhsu": _mwh("DCIIN"),
    "enINqhba": _mwh("OPEIN"),
    "enitbqhsu": _mwh("DCITB"),
    "enitbqhba": _mwh("OPITB"),
    "enacbaqh": _mwh("DCAB", "OPAB"),
    "eniappre": _mwh("DC_SUPPORT", "OP_SUPPORT"),
    "eniapsin": _mwh("DC_SUPPORT_IN_KIND", "OP_SUPPORT_IN_KIND"),
    "endvBRPqh": Total(ENERGY, ("imbalance",)),
    "enrepscqh": Total(ENERGY, ("demand",)),
    "enrepscf": Total(ENERGY, ("demand",), or_net_of=("exempt",)),
    "imresecqh": _eur("CFBAN"),
    "imrad": replace(_eur("DCBANRAD"), or_net_of=("OPBANRAD €",)),
    "imradx": _eur("OPBANRAD"),
    "imeradx": _eur("OPENERAD"),
    "imincbal": _eur("OPEINCLEBALS", "OPEINCLEBALB"),
    "impdsvqh": _eur("DCDESV", "OPDESV"),
    "impdsv": _eur("DCDESV", "OPDESV"),
    "imitrans": _eur("DCITB"),
    "imitranb": _eur("OPITB"),
    "imacbala": _eur("DCAB", "OPAB"),
    "imiappre": _eur("DC_SUPPORT", "OP_SUPPORT"),
    "iimiapsin": _eur("DC_SUPPORT_IN_KIND", "OP_SUPPORT_IN_KIND"),
    "imsinter": _eur("DCSINT"),
    **{
        family: Total(AMOUNT, (cost,))
        for family, cost in {
            "imscrpbf": "SCPVP",
            "imscrtre": "SCRTR",
            "imexdedv": "SALDOLIQ",
            "imeddire": "SALDODIR",
            "scappre": "SCIA",
            "impdcfp": "POWER_FACTOR",
            "imdemcad": "CDEM",
        }.items()
    },
}
_TERMS = [
    (family, term, term in each.terms) for family, each in TOTALS.items() for term in (*each.terms, *each.or_net_of)
]


def check_totals(
    liquicomun: pl.DataFrame,
    inputs: Inputs,
    entries: pl.DataFrame,
    costs: pl.DataFrame,
    bearers: pl.DataFrame,
    rules: DayRules,
) -> list[pl.DataFrame]:
    """`liquicomun` is the round's, `costs` is `system_costs`, and `bearers` is what `costs.bearers` gives.

    The signs of REE's files are not known, so magnitudes are compared.
    """
    files = family_values(liquicomun).filter(pl.col("family").is_in(list(TOTALS)))
    if files.is_empty():
        return []
    terms = pl.DataFrame(_TERMS, ("family", "term", "counts"), orient="row")
    ours = _terms(inputs, entries, costs, bearers, rules).join(terms, on="term")
    # A family is compared in its own periods, or in those of the entries if they are longer.
    steps = pl.concat([rows.select("family", _MINUTES.cast(pl.Int32)) for rows in (files, ours)])
    steps = steps.group_by("family").agg(step=_MINUTES.max())
    key = ("family", "step", within(pl.col("step"), _MINUTES))
    published = (
        files.join(steps, on="family")
        .group_by(key)
        .agg(all_doubts(), published=pl.when(_MINUTES.sum() == pl.col("step").first()).then(_VALUE.sum().abs()))
    )
    sums = (
        ours.join(steps, on="family")
        .group_by(key)
        .agg(pl.col("slack").sum(), gross=_VALUE.filter("counts").sum(), net=_VALUE.sum(), own=all_doubts())
    )
    scope = pl.col("family").replace_strict({family: each.scope for family, each in TOTALS.items()})
    known = _scopes(inputs, costs, rules).join(steps.with_columns(scope=scope), on="scope")
    known = known.group_by(key).agg(everyone=all_doubts())
    rows = published.join(known, on=("family", "step", "period")).join(
        sums, on=("family", "step", "period"), how="left"
    )
    rows = rows.with_columns(pl.col("gross", "net", "slack").fill_null(0).abs()).with_columns(
        recomputed="gross", item="family", period_minutes="step"
    )
    slack = pl.col("slack") + number(rules.value("LIQUICOMUN_STEP_MWH") / 2)
    lowest, highest = pl.min_horizontal("gross", "net") - slack, pl.max_horizontal("gross", "net") + slack
    unlisted = (scope == "reserve") & (lowest > PUBLISHED) & ~inputs.coverage.knows("reserve_given_back")
    # Rows taken out of a sheet would look the same.
    short = (highest < PUBLISHED) & (not inputs.declared)
    gaps = (unlisted, Doubt.GIVEN_BACK_UNKNOWN), (short, Doubt.SHORT_OF_TOTAL)
    rows = rows.with_columns(
        doubts(DOUBTS, pl.col("everyone"), pl.col("own"), *gaps),
        check=pl.col("family").replace_strict({family: each.check.name for family, each in TOTALS.items()}),
    )
    cause = first_reason((PUBLISHED > RECOMPUTED, Cause.TOTAL_ABOVE), otherwise=Cause.TOTAL_BELOW)
    return [
        compare(
            check,
            _in_brief(rows.filter(check=check.name)),
            eur=pl.when(check is AMOUNT).then(RECOMPUTED - PUBLISHED),
            cause=cause,
            lowest=lowest,
            highest=highest,
        )
        for check in CHECKS
    ]


def _in_brief(rows: pl.DataFrame) -> pl.DataFrame:
    """One row, for the whole day, says that no period of a family is known."""
    unknown = (~is_known()).all().over("family")
    once = rows.filter(unknown).sort("period").unique("family", keep="first", maintain_order=True)
    blank = (pl.lit(None, rows.schema[name]).alias(name) for name in ("period", "published"))
    rows = pl.concat([rows.filter(~unknown), once.with_columns(blank)])
    return rows.with_columns(pl.when(is_known()).then(RECOMPUTED))


def _terms(
    inputs: Inputs, entries: pl.DataFrame, costs: pl.DataFrame, bearers: pl.DataFrame, rules: DayRules
) -> pl.DataFrame:
    """Each value that goes into a total, with how far its rounding may have moved it."""

    def each_way(rows: pl.DataFrame, name: pl.Expr, value: pl.Expr) -> pl.DataFrame:
        return rows.with_columns(term=pl.concat_str(name, "direction", separator=" "), value=value)

    mwh, held = pl.col("mwh"), inputs.reserve_held
    assigned = inputs.redispatches.filter(mwh > 0, pl.col("service") != "mFRR", pl.col("pricing") != "congestion")
    energies = pl.concat(
        [
            each_way(assigned.with_columns(doubts()), pl.col("service").replace("RR_flow", "RR"), SIGNED_MWH),
            each_way(inputs.tertiary_assigned.drop_nulls("unit"), pl.lit("mFRR"), mwh),
        ],
        how="diagonal_relaxed",
    )
    # Older sheets give energy to one decimal.
    coarse = (_VALUE.round(1) == _VALUE).all().over("term")
    posted = pl.concat([inputs.ledger, entries], how="diagonal_relaxed").filter(is_known(), pl.col("quantity") != 0)
    parts = (
        each_way(held, pl.lit("reserve"), pl.col("mw")),
        each_way(held, pl.lit("given_back"), -pl.col("given_back_mw")),
        energies.with_columns(slack=pl.when(coarse).then(COARSE_SLACK).otherwise(number("0.0005"))),
        posted.with_columns(term=pl.col("code") + " MWh", value="quantity"),
        posted.with_columns(term=pl.col("code") + " €", value="amount_eur", slack="margin_eur"),
        posted.filter(cost="CFBAN").with_columns(term=pl.lit("CFBAN €"), value="amount_eur"),
        costs.with_columns(term="cost", value="eur"),
        bearers.with_columns(doubts(), period_minutes=imbalance_minutes(rules)),
    )
    absent = {"slack": ZERO, "period_minutes": pl.lit(rules.period_minutes)}
    return pl.concat(
        rows.with_columns(value.alias(name) for name, value in absent.items() if name not in rows).select(
            pl.col("period", "period_minutes").cast(pl.Int32),
            _TERM,
            pl.col("value", "slack").cast(FINE),
            handed_on(),
        )
        for rows in parts
    )


def _scopes(inputs: Inputs, costs: pl.DataFrame, rules: DayRules) -> pl.DataFrame:
    """For each scope and period, the doubts of there being nothing else than what is loaded."""
    periods = periods_of(rules.day, rules.period_minutes).with_columns(period_minutes=rules.period_minutes)
    coverage, worked_out = inputs.coverage, inputs.worked_out

    def among(rows: pl.DataFrame, period: pl.Expr, missing: Doubt | str) -> pl.Expr:
        told = rows.group_by("period").agg(handed_on(all_doubts()).fill_null(""))
        return doubts(period.replace_strict(*told, default=str(missing), return_dtype=pl.String))

    unread = inputs.redispatches.filter(pl.col("mwh") > 0, service="unread")["period"]
    beside_unread = (pl.col("period").is_in(unread.implode()), Doubt.BESIDE_UNKNOWN_CODE)
    cleared = inputs.tertiary_assigned.filter(pl.col("unit").is_null())
    scopes = {
        "system": among(costs, within(HOUR, rules.period_minutes), Doubt.NOT_THE_SYSTEM),
        "reserve": handed_on(doubts(*(worked_out.doubts(code, Doubt.NO_SHEET("05")) for code in ("DCRSS", "DCRSB")))),
        "mFRR": among(cleared, pl.col("period"), Doubt.NO_TERTIARY_RESULT),
        **{
            service: doubts(coverage.doubts(service, Doubt.NO_SHEET(sheet)), beside_unread)
            for service, sheet in {"RR": "06", "real_time": "08", "phase_1": "03", "phase_2": "03"}.items()
        },
    }
    return pl.concat(periods.with_columns(codes, scope=pl.lit(name)) for name, codes in scopes.items())
