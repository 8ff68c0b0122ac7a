"""aFRR from cycles, beside REE's modes, set-points and prices, sheet 37, liquicierresrs and liquicomun."""

import numpy as np
import polars as pl

from transforms.afrr.bounds import likely
from transforms.afrr.day import PERIOD, AfrrDay
from transforms.afrr.estimate import SIGN
from transforms.afrr.ladder import SIGNS
from transforms.afrr.published import KEY, PublishedAfrr, rounding
from transforms.afrr.settlement import IS_ENERGY
from transforms.comparison import NO_LIMIT, PUBLISHED, RECOMPUTED, Check, Kind, compare
from transforms.cycles import PER_HOUR, Cycles, Flags, Ints, decimal, divide, in_each_period, known_or, watts
from transforms.evidence import DOUBTS, Cause, Code, Doubt, all_doubts, doubts, first_reason, is_firm
from transforms.exact import euros, number, quotient
from transforms.rulebook import DayRules

_ONE, _ALL = ("P.O. 7.2 §9.2", Doubt.NO_TELEMETRY), ("P.O. 7.2 §9.2", Doubt.NOT_EVERY_PROVIDER)
SHEET_ENERGY = Check(
    "afrr_energy", "I90 sheet 37 gives the energy that the telemetry does", "MWh", *_ONE, kind=Kind.QUANTITY
)
SETTLED_ENERGY = Check("afrr_settled_energy", "liquicierresrs gives that energy", "MWh", *_ONE, kind=Kind.QUANTITY)
SETTLED_PRICE = Check(
    "afrr_settled_price", "liquicierresrs gives the mean price that the cycles do", "€/MWh", *_ONE, kind=Kind.PRICE
)
TOTAL_ENERGY = Check(
    "afrr_total_energy", "liquicomun's energy is the sum over the providers", "MWh", *_ALL, kind=Kind.QUANTITY
)
TOTAL_PRICE = Check(
    "afrr_total_price", "liquicomun's price is their mean, weighted by energy", "€/MWh", *_ALL, kind=Kind.PRICE
)
PENALTIES = Check(
    "afrr_penalties",
    "liquicomun's real-time penalties are the providers' sum",
    "€",
    "P.O. 7.2 §9.3",
    _ALL[1],
    kind=Kind.AMOUNT,
)
MODE, SETPOINT, CYCLE_PRICE = (
    Check(
        f"afrr_{name}",
        f"REE's {what} is the one that the {source} gives",
        "cycles",
        f"P.O. 7.2 {section}",
        needs,
        kind=kind,
    )
    for name, what, source, section, needs, kind in (
        ("mode", "mode", "response", "annex III §8.6", Doubt.NO_MODE_TO_COMPARE, Kind.STATE),
        ("setpoint", "set-point", "merit order", "§6.3", Doubt.NO_MERIT_ORDER("setpoint_mw"), Kind.QUANTITY),
        (
            "cycle_price",
            "cycle price",
            "merit order",
            "§6.3",
            Doubt.NO_MERIT_ORDER(["price_up", "price_down"]),
            Kind.PRICE,
        ),
    )
)
CHECKS = (MODE, SETPOINT, SHEET_ENERGY, SETTLED_ENERGY, SETTLED_PRICE, TOTAL_ENERGY, TOTAL_PRICE, PENALTIES)


def _within(check: Check, rows: pl.DataFrame, margin: pl.Expr, times: str, cause: pl.Expr | Code) -> pl.DataFrame:
    eur = euros(RECOMPUTED - PUBLISHED, pl.col(times), SIGN)
    return compare(check, rows, lowest=RECOMPUTED - margin, highest=RECOMPUTED + margin, eur=eur, cause=cause)


def _energy(check: Check, rows: pl.DataFrame, margin: pl.Expr) -> pl.DataFrame:
    cause = first_reason(
        (pl.col("modes_differ") > 0, Cause.OTHER_MODE),
        (RECOMPUTED > PUBLISHED, Cause.ACCEPTED_LESS),
        otherwise=Cause.ACCEPTED_MORE,
    )
    rows = rows.with_columns(recomputed="mwh", published="mwh_ree", doubts="energy_doubts")
    return _within(check, rows, margin, "price", cause)


def _price(check: Check, rows: pl.DataFrame, margin: pl.Expr) -> pl.DataFrame:
    """The price is an amount over an energy, so both must be firm."""
    rows = rows.filter(pl.col("mwh").ne_missing(0), pl.col("mwh_ree").ne_missing(0))
    rows = rows.with_columns(doubts(DOUBTS, pl.col("energy_doubts")), recomputed="price", published="price_ree")
    return _within(check, rows, margin, "mwh", Cause.OTHER_CYCLE_PRICES)


def check_providers(day: AfrrDay, published: PublishedAfrr, rules: DayRules) -> list[pl.DataFrame]:
    """The modes are compared in the cycles in which REE gave one and the rules' is certain."""
    rows = day.accounts.filter(IS_ENERGY).join(day.periods.select(*PERIOD, "modes_differ"), on=PERIOD)
    sheet, settled = (
        rows.join(ree, on=KEY, how="left", suffix="_ree").with_columns(party="provider")
        for ree in (published.energies, published.settled)
    )
    modes = day.periods.filter(pl.col("modes_compared") > 0).with_columns(
        doubts(), party="provider", compared="modes_compared", differ="modes_differ", eur=NO_LIMIT
    )
    priced = settled.with_columns(pl.coalesce("price", "price_ree"))
    return [
        _by_cycles(MODE, modes, Cause.OTHER_THRESHOLD),
        _energy(SHEET_ENERGY, sheet, number(rules.value("AFRR_SHEET_STEP_MWH") / 2)),
        _energy(SETTLED_ENERGY, priced, rounding(published.settled["mwh"], 1)),
        _price(SETTLED_PRICE, settled, rounding(published.settled["price"], 2)),
    ]


def check_totals(day: AfrrDay, published: PublishedAfrr) -> list[pl.DataFrame]:
    """They need the telemetry of all who took part. Some providers' penalties can still exceed the total."""
    unmetered = pl.concat([day.offers.taking_part, published.paid]).join(day.periods, on=PERIOD, how="anti")
    everyone = day.offers.name_everyone & ~pl.col("period").is_in(unmetered["period"].implode())
    lacking, energy = (~everyone, Doubt.NOT_EVERY_PROVIDER), pl.col("energy_doubts")
    rows = day.accounts.join(day.periods.select(*PERIOD, "modes_differ"), on=PERIOD)
    value = (watts("mwh").cast(pl.Int128) * watts("price")).sum()
    sums = (
        rows.filter(IS_ENERGY)
        .group_by(KEY[:2])
        .agg(all_doubts(), pl.col("mwh", "modes_differ").sum(), value=value, energy_doubts=all_doubts(energy))
        .with_columns(price=decimal(quotient(pl.col("value"), watts("mwh"))), energy_doubts=doubts(energy, lacking))
        .join(published.totals, on=KEY[:2], how="left", suffix="_ree")
    )
    charged = (
        rows.filter(~IS_ENERGY)
        .group_by("period")
        .agg(all_doubts(), recomputed=-pl.col("amount_eur").filter(is_firm()).sum())
        .join(published.penalties.rename({"eur": "published"}), on="period", how="left")
        .with_columns(doubts(((RECOMPUTED <= PUBLISHED).fill_null(True), doubts(DOUBTS, lacking))))
    )
    cause = first_reason((RECOMPUTED < PUBLISHED, Cause.CHARGED_MORE), otherwise=Cause.CHARGED_LESS)
    # REE may add up figures that it has already rounded, one per provider.
    terms = number(day.periods["provider"].n_unique() + 1)
    return [
        _energy(TOTAL_ENERGY, sums, rounding(published.totals["mwh"], 3) * terms),
        _price(TOTAL_PRICE, sums, number("0.01")),
        compare(PENALTIES, charged, eur=PUBLISHED - RECOMPUTED, cause=cause),
    ]


def check_merit_order(day: AfrrDay) -> list[pl.DataFrame]:
    """A wrong set-point is valued at the cycle's price, and a wrong price at the power assigned."""
    activation, cycles, count = day.market.activation, day.market.cycles, len(day.responses)
    (steered, astray), (priced, cheaper) = activation.setpoint_breaches, activation.price_breaches
    up, down = (known_or(likely(price), 0) for price in activation.prices.values())
    price, assigned = np.where(activation.target < 0, down, up), known_or(activation.setpoints, 0).sum(axis=0)
    setpoints = _counted(cycles, steered[:count], astray[:count], price, party=day.providers[:count])
    asked = np.array([priced & (np.sign(activation.target) == sign) for sign in SIGNS.values()])
    prices = _counted(cycles, asked, assigned * (cheaper != 0), cheaper, direction=list(SIGNS))
    return [
        _by_cycles(SETPOINT, setpoints, Cause.OTHER_SETPOINTS),
        _by_cycles(CYCLE_PRICE, prices, Cause.NOT_THE_LAST_BLOCK),
    ]


def _counted(cycles: Cycles, compared: Flags, power: Ints, price: Ints, **names: list[str]) -> pl.DataFrame:
    """By name and quarter-hour: the cycles compared, those in which some power is at stake, and its euros."""
    power, today = power * compared, slice(cycles.lead_periods, None)
    terms = {"compared": compared, "differ": power != 0, "eur": divide(power, 1000) * price}
    row, period = np.nonzero(in_each_period(compared)[:, today])
    columns = {name: in_each_period(term)[:, today][row, period] for name, term in terms.items()}
    keys = {key: pl.Series(values, dtype=pl.String).gather(row) for key, values in names.items()}
    eur = decimal(quotient(pl.col("eur"), PER_HOUR * 10**4), 2)
    return pl.DataFrame({"period": period + 1, **keys, **columns}).with_columns(doubts(), eur=eur)


def _by_cycles(check: Check, rows: pl.DataFrame, cause: Code) -> pl.DataFrame:
    """`recomputed` counts the cycles compared, and `published` those of them in which REE agrees."""
    rows = rows.with_columns(recomputed="compared", published=pl.col("compared") - pl.col("differ"))
    return compare(check, rows, eur=pl.col("eur"), cause=cause)
