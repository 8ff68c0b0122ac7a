"""Each unit's meter, programmes and assignments side by side. A term that was not loaded is null, never zero."""

import polars as pl

from transforms.columns import takes
from transforms.evidence import DOUBTS, Doubt, all_doubts, doubts, handed_on, is_known
from transforms.exact import product, rounded
from transforms.market_time import periods_of
from transforms.ownership import by_owner, co_owners
from transforms.parties import provider_brps
from transforms.rulebook import DayRules
from transforms.settlement.inputs import Inputs
from transforms.settlement.terms import SIGNED_MWH, UP, ZERO, divided_hour, doubts_of, energy_decimals, only, total

KEY = ("unit", "period")
AMOUNTS = ("MBC", "PHFC", "IT", "TGS", "TGB", "ERADS", "RTR", "assigned", "up_eur")
"""The terms of a unit that count in its BRP's imbalance and delivery."""
_UNIT, _SERVICE, _MWH = pl.col("unit"), pl.col("service"), pl.col("mwh")


@takes(assigned="period unit service direction pricing mwh[MWh] price[€/MWh] doubts")
def unit_positions(inputs: Inputs, assigned: pl.DataFrame, tertiary: pl.Expr, rules: DayRules) -> pl.DataFrame:
    """By unit and period: role, brp, provider, MBC, PHFC, PVP, PDBF, IT, the assigned energies, signed, and doubts.

    TGS and TGB are RR and tertiary energy up and down, with `up_eur` the value of the first; `assigned` is as
    much of their sum as is known. ERTRS, ERTRB and RTR are real-time restrictions; ERPVP and ERPVPB, phase 1.
    `tertiary` gives the doubts of a unit's having had no other tertiary energy.
    """
    coverage, published = inputs.coverage, inputs.coverage.told_by("published")
    mwh = rounded(_MWH, energy_decimals(rules))
    meters = inputs.meter_readings.select(*KEY, mwh.alias("MBC"), DOUBTS.alias(doubts_of("MBC")))
    rows = _grid(inputs, assigned, rules).join(inputs.units, on="unit", how="left").join(meters, on=KEY, how="left")
    changes = inputs.program_changes.select(*KEY, mwh.alias("IT"))
    derived = _derived_changes(inputs).select(*KEY, mwh.alias("IT"), derived=DOUBTS)
    changes = pl.concat([changes, derived], how="diagonal")
    rows = rows.join(changes, on=KEY, how="left")
    for symbol, program in (("PHFC", "PHFC"), ("PVP", "PDVP"), ("PDBF", "PDBF")):
        given = inputs.unit_programs.filter(program=program)
        blank_is_zero = ~_UNIT.is_in(given.filter(origin="user")["unit"].implode()) & published.knows(program)
        rows = rows.join(given.select(*KEY, mwh.alias(symbol)), on=KEY, how="left").with_columns(
            pl.coalesce(symbol, pl.when(blank_is_zero).then(ZERO))
        )
    sums = _sums(assigned.with_columns(mwh))
    rows = rows.join(sums, on=KEY, how="left").with_columns(
        only(pl.col("TGS").is_not_null(), pl.col("up_eur")).alias("up_eur"),
        pl.col(sums.drop(*KEY, "up_eur", "doubts", doubts_of("PBAL")).columns).fill_null(0),
    )

    def of(topic: str) -> pl.Expr:
        return coverage.doubts(topic, Doubt.NOT_RECOMPUTED, "unit")

    # A published row with an unknown code may be any service.
    unread = (_UNIT.is_in(assigned.filter(_MWH > 0, service="unread")["unit"].implode()), Doubt.UNREAD_CODE)
    terms = {
        "TGS TGB": doubts(of("RR"), tertiary, DOUBTS, unread),
        "ERTRS ERTRB": doubts(of("real_time"), unread),
        "ERADS": doubts((_UNIT.is_in(inputs.demand_response["unit"].implode()), of("SRAD"))),
        "IT": pl.coalesce("derived", of("program_changes")),
    }
    rows = rows.with_columns(codes.alias(doubts_of(names)) for names, codes in terms.items())
    known = {names: is_known(pl.col(doubts_of(names))) for names in terms}
    return rows.with_columns(
        *(pl.when(holds).then(pl.col(names.split()).fill_null(0)) for names, holds in known.items()),
        doubts(pl.col(doubts_of("MBC")), *((holds, pl.col(doubts_of(names))) for names, holds in known.items())),
        unread=unread[0],
        assigned=pl.col("TGS") + pl.col("TGB"),
        raised=pl.col("ERTRS") > 0,
        lowered=pl.col("ERTRB") < 0,
        divided=divided_hour(rules),
    ).with_columns(RTR=pl.col("ERTRS") + pl.col("ERTRB"))


def _derived_changes(inputs: Inputs) -> pl.DataFrame:
    """What the P48 leaves over, where the user gives no changes."""
    return inputs.program_chain.select(*KEY, DOUBTS, mwh="derived_change").drop_nulls("mwh")


def _grid(inputs: Inputs, assigned: pl.DataFrame, rules: DayRules) -> pl.DataFrame:
    """All day for the units of a party that has meter readings; for others, only where they were assigned energy.

    A unit that is known to have had no programme, and appears nowhere else, is idle and needs no reading.
    """
    assigned, final = assigned.filter(_MWH > 0).select(KEY), inputs.unit_programs.filter(program="PHFC")
    moving = (frame.filter(_MWH != 0)["unit"] for frame in (final, inputs.program_changes, _derived_changes(inputs)))
    seen = pl.concat([inputs.meter_readings["unit"], assigned["unit"], *moving]).unique()
    listed = inputs.declared or "PHFC" in inputs.coverage.told_by("published").rows["topic"]
    idle = ~_UNIT.is_in(seen.implode()) & (_UNIT.is_in(final["unit"].unique().implode()) | listed)
    owned = by_owner(inputs.units, co_owners(inputs.party_map))
    metered = owned.filter(_UNIT.is_in(inputs.meter_readings["unit"].unique().implode()))
    wanted = [pl.col(name).is_in(metered[name].drop_nulls().implode()) for name in ("unit", "brp", "provider")]
    link = (pl.col("role") == "balearic") & (metered["role"] == "balearic").any()
    units = owned.filter(~idle, pl.col("role").ne_missing("generic"), pl.any_horizontal(*wanted, link, inputs.declared))
    periods = periods_of(rules.day, rules.period_minutes)
    return pl.concat([units.select("unit").join(periods, how="cross"), assigned]).unique()


def _sums(assigned: pl.DataFrame) -> pl.DataFrame:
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
        assigned.filter((_MWH > 0) | DOUBTS.is_not_null())
        .with_columns(
            *(only(holds, SIGNED_MWH).alias(symbol) for symbol, holds in terms.items()),
            up_eur=only(balancing & UP, product(_MWH, pl.col("price"))),
        )
        .group_by(KEY)
        .agg(*total(*terms, "up_eur"), all_doubts(), all_doubts(pl.col(doubts_of("price"))).alias(doubts_of("PBAL")))
    )


def provider_positions(inputs: Inputs, rules: DayRules) -> pl.DataFrame:
    """By provider and period: brp, ESEC and EPTR to three decimals (§3.2 a), and their doubts.

    Those of a zone that is linked to no provider are not known.
    """
    key, ramps, links = ("provider", "period"), inputs.ptr_energy, inputs.unit_parties
    codes = [links["provider"], inputs.afrr_energy["provider"], ramps.filter(party_kind="provider")["provider"]]
    net = inputs.afrr_energy.with_columns(mwh=rounded(_MWH, 3)).group_by(key).agg(ESEC=SIGNED_MWH.sum())
    throughout = (pl.col("required_minutes") > 0) & (rules.reading("EPTR_MINUTES") == 1)
    counted = pl.when(throughout).then("eptr_mwh").otherwise("required_eptr_mwh")
    following = ramps.select(*key, "offer_minutes", handed_on(), EPTR=rounded(counted, 3))
    worked_out = inputs.worked_out.doubts("ESEC", Doubt.NO_AFRR_ENERGY, "provider")
    # Outside its offers and the five minutes around them, a provider has no energy.
    energy = pl.when(is_known(worked_out) | pl.col("offer_minutes").ne_missing(0)).then(worked_out)
    return (
        provider_brps(pl.concat(codes).drop_nulls(), links, inputs.party_map)
        .join(periods_of(rules.day, rules.period_minutes), how="cross")
        .join(net, on=key, how="left")
        .join(following, on=key, how="left")
        .select(
            *key,
            "brp",
            doubts((rules.since("SRS"), DOUBTS), (is_known(energy), handed_on(energy))),
            ESEC=pl.when(is_known(energy)).then(pl.coalesce("ESEC", ZERO)),
            EPTR=pl.col("EPTR") if rules.since("SRS") else ZERO,
        )
    )


def stray_parties(inputs: Inputs, providers: pl.DataFrame) -> bool:
    """Whether a metered unit has no BRP, or a provider in the user's tables has no BRP or no unit.

    Its energy may then belong to any BRP or provider that is settled.
    """
    metered = inputs.units.join(inputs.meter_readings, on="unit", how="semi")
    named = pl.concat([inputs.afrr_periods["provider"], inputs.ptr_energy.filter(source="user")["provider"]])
    linked = providers.drop_nulls("brp").join(inputs.units, on="provider", how="semi")["provider"]
    unstated = metered.filter(pl.col("provider").is_null()).join(inputs.programming_units, on="unit", how="anti")
    return metered["brp"].has_nulls() or (not named.is_in(linked.implode()).all() and not unstated.is_empty())
