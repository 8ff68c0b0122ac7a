"""Each unit's meter, programmes and assignments side by side. A term that was not loaded is null, never zero."""

from dataclasses import dataclass

import polars as pl

from transforms.exact import product, rounded
from transforms.rulebook import DayRules
from transforms.settlement.terms import SIGNED_MWH, UP, ZERO, only, periods, total

KEY = ("unit", "period")
_UNIT, _SERVICE, _MWH = pl.col("unit"), pl.col("service"), pl.col("mwh")


@dataclass(frozen=True)
class UnitData:
    units: pl.DataFrame
    """unit, role, brp, and provider: its aFRR provider, or its zone where that is not linked to one."""
    meters: pl.DataFrame
    programs: pl.DataFrame
    changes: pl.DataFrame
    redispatches: pl.DataFrame
    """With the tertiary energy as service mFRR, and each RR row at the price it is settled at."""
    responders: pl.Series
    """The units in `demand_response`."""
    published: frozenset[str]
    """The programmes and services that are known for every unit, so that no row means zero."""
    complete: bool
    """The tables hold the whole system."""


def unit_positions(data: UnitData, rules: DayRules) -> pl.DataFrame:
    """By unit and period: role, brp, provider, MBC, PHFC, PVP, PDBF, IT, and the assigned energies, signed.

    TGS and TGB are RR and tertiary energy up and down, with `up_eur` the value of the first; `assigned` is as
    much of their sum as is known. ERTRS, ERTRB and RTR are real-time restrictions; ERPVP and ERPVPB, phase 1.
    """
    rows = _grid(data, rules).join(data.units, on="unit", how="left")
    for symbol, given in (("MBC", data.meters), ("IT", data.changes)):
        rows = rows.join(given.select(*KEY, _MWH.alias(symbol)), on=KEY, how="left")
    for symbol, program in (("PHFC", "PHFC"), ("PVP", "PDVP"), ("PDBF", "PDBF")):
        given = data.programs.filter(program=program)
        blank_is_zero = ~_UNIT.is_in(given.filter(origin="user")["unit"].implode()) & (program in data.published)
        rows = rows.join(given.select(*KEY, _MWH.alias(symbol)), on=KEY, how="left").with_columns(
            pl.coalesce(symbol, pl.when(blank_is_zero).then(ZERO))
        )
    sums = _assigned(data.redispatches)
    rows = rows.join(sums, on=KEY, how="left").with_columns(
        only(pl.col("TGS").is_not_null(), pl.col("up_eur")).alias("up_eur"),
        pl.col(sums.drop(*KEY, "up_eur").columns).fill_null(0),
    )

    def known(service: str, *also: str) -> pl.Expr:
        own = data.redispatches.filter(_SERVICE.is_in((service, *also)), origin="user")
        return _speaks_for(own["unit"], data) | (service in data.published)

    # A published row with an unknown code may be any service.
    read = ~_UNIT.is_in(data.redispatches.filter(service="unread")["unit"].implode())
    responded = ~_UNIT.is_in(data.responders.implode()) | known("SRAD")
    return rows.with_columns(
        pl.when(known("RR", "RR_flow") & known("mFRR")).then(pl.col("TGS", "TGB")),
        pl.when(known("real_time") & read).then(pl.col("ERTRS", "ERTRB")),
        pl.when(responded).then("ERADS"),
        IT=pl.when(_speaks_for(data.changes["unit"], data) | data.complete).then(pl.col("IT").fill_null(0)),
        assigned=pl.col("TGS") + pl.col("TGB"),
        raised=pl.col("ERTRS") > 0,
        lowered=pl.col("ERTRB") < 0,
    ).with_columns(RTR=pl.col("ERTRS") + pl.col("ERTRB"))


def _speaks_for(named: pl.Series, data: UnitData) -> pl.Expr:
    """A user's rows for one unit are taken to be all that its BRP had that day."""
    brps = data.units.filter(_UNIT.is_in(named.implode()))["brp"].drop_nulls()
    return _UNIT.is_in(named.implode()) | pl.col("brp").is_in(brps.implode()).fill_null(False)


def _grid(data: UnitData, rules: DayRules) -> pl.DataFrame:
    """All day for the units of a party that has meter readings; for others, only where they were assigned energy.

    A unit that is known to have had no programme, and appears nowhere else, is idle and needs no reading.
    """
    assigned = data.redispatches.filter(_MWH > 0).select(KEY)
    moving = (frame.filter(_MWH != 0)["unit"] for frame in (data.programs.filter(program="PHFC"), data.changes))
    seen = pl.concat([data.meters["unit"], assigned["unit"], *moving]).unique()
    zeros = data.programs.filter(program="PHFC")["unit"].unique()
    idle = ~_UNIT.is_in(seen.implode()) & (_UNIT.is_in(zeros.implode()) | ("PHFC" in data.published or data.complete))
    metered = data.units.filter(_UNIT.is_in(data.meters["unit"].unique().implode()))
    wanted = [pl.col(name).is_in(metered[name].drop_nulls().implode()) for name in ("unit", "brp", "provider")]
    link = (pl.col("role") == "balearic") & (metered["role"] == "balearic").any()
    units = data.units.filter(
        ~idle, pl.col("role").ne_missing("generic"), pl.any_horizontal(*wanted, link, data.complete)
    )
    return pl.concat([units.select("unit").join(periods(rules), how="cross"), assigned]).unique()


def _assigned(redispatches: pl.DataFrame) -> pl.DataFrame:
    balancing, real_time = _SERVICE.is_in(("RR", "RR_flow", "mFRR")), _SERVICE == "real_time"
    phase_1 = (_SERVICE == "phase_1") & (pl.col("pricing") != "congestion")
    terms = {
        "TGS": balancing & UP,
        "TGB": balancing & ~UP,
        "ERTRS": real_time & UP,
        "ERTRB": real_time & ~UP,
        "ERPVP": phase_1 & UP,
        "ERPVPB": phase_1 & ~UP,
        "ERADS": _SERVICE == "SRAD",
        "EMOD": _SERVICE == "balearic",
        "added_demand": _SERVICE.is_in(("phase_1", "phase_2", "real_time")) & ~UP,
    }
    return (
        redispatches.filter(_MWH > 0)
        .select(
            *KEY,
            *(only(holds, SIGNED_MWH).alias(symbol) for symbol, holds in terms.items()),
            up_eur=only(balancing & UP, product(_MWH, pl.col("price"))),
        )
        .group_by(KEY)
        .agg(total(*terms, "up_eur"))
    )


def provider_positions(
    providers: pl.DataFrame, energy: pl.DataFrame, known: pl.DataFrame, ramps: pl.DataFrame, rules: DayRules
) -> pl.DataFrame:
    """By provider and period: brp, ESEC and EPTR to three decimals (§3.2 a), and whether either is `coarse`.

    `providers` has provider and brp; `known` lists the provider and period for which no energy means zero.
    """
    key = ("provider", "period")
    net = (
        energy.with_columns(mwh=rounded(_MWH, 3))
        .group_by(key)
        .agg(ESEC=SIGNED_MWH.sum(), coarse=(pl.col("basis") == "estimated").any())
    )
    following = ramps.select(*key, EPTR=rounded(pl.col("required_eptr_mwh"), 3), doubt=pl.col("warning").is_not_null())
    return (
        providers.join(periods(rules), how="cross")
        .join(net, on=key, how="left")
        .join(known.select(*key, none=ZERO).unique(), on=key, how="left")
        .join(following, on=key, how="left")
        .select(
            *key,
            "brp",
            ESEC=pl.coalesce("ESEC", "none"),
            EPTR=pl.col("EPTR") if rules.since("SRS") else ZERO,
            coarse=pl.col("coarse").fill_null(False) | pl.col("doubt").fill_null(False),
        )
    )
