"""A day's aFRR from offers, the master regulator's cycles and any providers' telemetry."""

from dataclasses import dataclass
from itertools import groupby

import numpy as np
import polars as pl

from transforms.afrr import settlement
from transforms.afrr.activation import Cases, activate, expected_assignment
from transforms.afrr.completeness import assess
from transforms.afrr.ladder import SIGNS, Ladder
from transforms.afrr.offers import Offers, judge_offers, named_by, numbered
from transforms.afrr.response import Response
from transforms.afrr.settlement import CODES, IS_ENERGY, ITEMS, SUMS
from transforms.afrr.steering import Market, Steering
from transforms.afrr.supervision import expected_power
from transforms.afrr.telemetry import ON, Mode, Telemetry
from transforms.columns import takes
from transforms.cycles import UNKNOWN, Cycles, code_of, decimal, each_cycle, in_each_period, known_or, watts
from transforms.evidence import Coverage, all_doubts, doubts, is_firm, is_known, not_firm, said, worded
from transforms.rulebook import DayRules

LEAD_PERIODS = 8
"""The filters run through this much of the day before, far longer than they remember."""
PERIOD = ("provider", "period")


@dataclass(frozen=True)
class AfrrDay:
    market: Market
    providers: list[str]
    responses: list[Response]
    offers: Offers
    periods: pl.DataFrame
    """By provider and quarter-hour with telemetry: what could be settled, and why not the rest."""
    accounts: pl.DataFrame
    """Every code of those: as `amounts`, with mwh 0 for nothing due and null where it is not known."""
    filled: "AfrrDay | None" = None
    """The same day on filled cycles, from which come the accounts that are marked `filled`."""

    @property
    def amounts(self) -> pl.DataFrame:
        """period, provider, code, direction, mwh, price, amount_eur, margin_eur, doubts, basis, warning."""
        return worded(self.accounts.filter(pl.col("mwh") > 0))


@takes(
    offers="start_utc direction provider mw[MW] price[€/MWh]",
    system="time target_mw[MW]",
    telemetry="time provider state output_mw[MW]",
    ptr="time provider mw[MW]",
    ptr_doubts="provider period doubts",
    verdicts="period doubts",
)
def settle_afrr(
    offers: pl.DataFrame,
    system: pl.DataFrame,
    telemetry: pl.DataFrame,
    rules: DayRules,
    *,
    ptr: pl.DataFrame | None = None,
    requirements: pl.DataFrame | None = None,
    allocations: pl.DataFrame | None = None,
    published_offers: bool = False,
    ptr_doubts: pl.DataFrame | None = None,
    coverage: Coverage | None = None,
    verdicts: pl.DataFrame | None = None,
) -> AfrrDay:
    """The frames are shaped like afrr_offers, afrr_system_cycles, afrr_provider_cycles, ptr and the reserve's tables.

    They may reach into the neighbouring days, which is how state crosses midnight. With `published_offers`,
    the offers are known to be everyone's. What they speak for, and the `verdicts` of `judge_offers`, follow from
    the frames unless they are given.
    """
    cycles, offers = Cycles(rules.day, LEAD_PERIODS), numbered(offers, rules)
    required, held = (offers.clear() if rows is None else rows for rows in (requirements, allocations))
    coverage = coverage or named_by(offers, rules, published=published_offers)
    if verdicts is None and published_offers:
        verdicts = offers.select("period").unique().with_columns(doubts())
    elif verdicts is None:
        steered = telemetry if "setpoint_mw" in telemetry else telemetry.with_columns(setpoint_mw=0)
        verdicts = judge_offers(offers.with_columns(origin=pl.lit("user")), steered, required, held, coverage, rules)
    known, metered = Offers(offers, coverage, verdicts, rules), sorted(telemetry["provider"].unique())
    providers = [*metered, *sorted(set(offers["provider"].unique()) - set(metered))]
    # A day of public data alone has no cycles, and needs no signals.
    providers = providers if metered or system.height else []
    offers = offers.filter(len(providers) > 0)
    signals = Telemetry.of(telemetry, providers, cycles)
    ladders = {way: Ladder.of(offers, way, providers, cycles) for way in SIGNS}
    activation = activate(system, ladders, signals, verdicts, cycles, rules)
    up, down = (
        expected_assignment(ladder, required.filter(len(metered) > 0, direction=way), activation.usable, cycles)
        for way, ladder in ladders.items()
    )
    market = Market(cycles, rules, ladders, activation, up + down)
    responses = _responses(market, metered, signals, known, ptr, ptr_doubts)
    return AfrrDay(market, providers, responses, known, *_by_quarter_hour(market, responses))


def _responses(
    market: Market,
    metered: list[str],
    signals: Telemetry,
    offers: Offers,
    ptr: pl.DataFrame | None,
    ptr_doubts: pl.DataFrame | None,
) -> list[Response]:
    count, cycles, in_use = len(metered), market.cycles, signals.ptr[: len(metered)]
    if ptr is not None:
        ramped = ptr.filter(pl.col("provider").is_in(metered))
        in_use = known_or(in_use, cycles.signals(ramped, code_of("provider", metered), count, mw=watts("mw"))["mw"])
    periods = pl.int_range(1 - LEAD_PERIODS, cycles.periods + 2 - LEAD_PERIODS, eager=True).to_frame("period")
    grid = pl.Series("provider", metered, pl.String).to_frame().join(periods, how="cross", maintain_order="left_right")
    covered = grid.select(offers.knows(pl.col("provider"))).to_numpy().reshape(count, periods.height)
    telemetries = [signals.of_provider(row) for row in range(count)]
    steerings = [Steering.of(market, name, row, telemetries[row], covered[row]) for row, name in enumerate(metered)]
    responses = []
    # Providers that share a time constant are filtered together.
    for seconds, group in groupby(range(count), lambda row: market.rules.value("T", metered[row])):
        rows = list(group)
        expected = expected_power(np.concatenate([steerings[row].desired for row in rows]), seconds)
        for row in rows:
            ends, expected = np.split(expected, [len(steerings[row].desired)])
            telemetry, cases = telemetries[row], Cases()
            if ptr_doubts is not None:
                shaky = ptr_doubts.filter(~is_firm(), provider=metered[row]).group_by(not_firm()).agg("period")
                used = (telemetry.ptr == UNKNOWN) & (telemetry.state == ON)
                cases = {codes: each_cycle(cycles.among(pl.Series(when))) & used for codes, when in shaky.rows()}
            responses.append(Response(market, metered[row], row, telemetry, steerings[row], ends, in_use[row], cases))
    return responses


def _by_quarter_hour(market: Market, responses: list[Response]) -> tuple[pl.DataFrame, pl.DataFrame]:
    cycles = market.cycles
    numbers = np.arange(cycles.periods) + 1 - cycles.lead_periods
    counts, totals = [pl.DataFrame(schema=_PERIODS)], [pl.DataFrame(schema=_TOTALS)]
    for response in responses:
        telemetry, charges = response.telemetry, [item.charge(response, item.direction) for item in ITEMS]
        told = response.regulates[0] & (telemetry.mode != UNKNOWN) & response.is_certain(Mode.ACTIVO)
        columns = {
            "provider": [response.provider] * cycles.periods,
            "period": numbers,
            "cycles": in_each_period(telemetry.state != UNKNOWN),
            **{f"offered_{way}_mw": ladder.volume[response.number, :-1] for way, ladder in market.ladders.items()},
            "own_ptr": in_each_period(response.regulates[-1] & (telemetry.ptr == UNKNOWN)) > 0,
            "modes_compared": in_each_period(told),
            "modes_differ": in_each_period(told & (telemetry.mode != response.mode)),
        }
        counts.append(pl.DataFrame(columns, schema=_PERIODS))
        columns = {
            "provider": [response.provider] * (cycles.periods * len(ITEMS)),
            "period": np.tile(numbers, len(ITEMS)),
            "code": CODES["code"].gather(np.arange(len(ITEMS)).repeat(cycles.periods)),
            "factor": np.repeat([settlement.factor(i, market.rules, response.provider) for i in ITEMS], cycles.periods),
            **dict(zip(SUMS, np.hstack([settlement.sums(charge, cycles) for charge in charges]), strict=True)),
            **{name: texts.tolist() for name, texts in assess(response, charges).items()},
        }
        totals.append(pl.DataFrame(columns, schema=_TOTALS))
    periods = pl.concat(counts).filter(pl.col("period") > 0, pl.col("cycles") > 0)
    rows = pl.concat(totals, rechunk=True).join(periods, on=PERIOD, how="semi").join(CODES, on="code")
    accounts = settlement.amounts(rows.with_columns(pl.col(_TEXTS).str.strip_chars().replace("", None)))
    offered = (decimal(pl.col(name)).alias(name) for name in ("offered_up_mw", "offered_down_mw"))
    return with_verdicts(periods.with_columns(*offered, filled_cycles=0), accounts), accounts


def with_verdicts(periods: pl.DataFrame, accounts: pl.DataFrame) -> pl.DataFrame:
    """Each quarter-hour with what its accounts lack, and the margin of their sum if all of them have bounds."""
    margin = pl.col("margin_eur")
    verdicts = accounts.group_by(PERIOD).agg(
        all_doubts(),
        margin_eur=pl.when((is_firm() | margin.is_not_null()).all(), ~is_firm().all()).then(margin.sum()),
        has_energy=pl.col("mwh").filter(IS_ENERGY).is_not_null().all(),
        has_penalties=is_known().all(),
    )
    periods = periods.join(verdicts, on=PERIOD, maintain_order="left")
    problem = said(periods.select(pl.when(~is_known()).then(not_firm())).to_series())
    return worded(periods.with_columns(problem=problem)).drop("basis")


_TEXTS = ("energy_doubts", "price_doubts", "why_loose")
_KEY = {"provider": pl.String(), "period": pl.Int32()}
_TOTALS = pl.Schema(
    _KEY | {"code": pl.String()} | dict.fromkeys(("factor", *SUMS), pl.Int64()) | dict.fromkeys(_TEXTS, pl.String())
)
_PERIODS = pl.Schema(
    {
        **_KEY,
        **dict.fromkeys(("cycles", "modes_compared", "modes_differ"), pl.Int32()),
        **dict.fromkeys(("offered_up_mw", "offered_down_mw"), pl.Int64()),
        "own_ptr": pl.Boolean(),
    }
)
