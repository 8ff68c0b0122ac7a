"""A day whose telemetry does not hold every cycle.

It is settled twice. The exact cycles alone say what is firm and are all that is compared with REE, so no filled value
can reach a firm amount or a finding. The filled cycles then estimate the rest.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import polars as pl

from transforms.afrr.day import PERIOD, AfrrDay, with_verdicts
from transforms.afrr.telemetry import MODES, Mode
from transforms.columns import takes
from transforms.cycles import Cycles
from transforms.evidence import DOUBTS, Doubt, Results, doubts, is_firm, is_known
from transforms.rulebook import DayRules
from transforms.sampling import FILLED, ends_of, onto_grid, report_faults, was_filled

_KEY = (*PERIOD, "code")
_MODE, _ENERGY = pl.col("mode"), pl.col("energy_doubts")
_NAMES_ONLY_EXCEPTIONS = ~_MODE.is_in(MODES[: Mode.INACTIVO]).any() & (_MODE.null_count() > _MODE.count())
_SYSTEM_SIGNALS = ("target_mw", "price_up", "price_down", "frequency_hz")


@dataclass(frozen=True)
class Samples:
    """The rows of afrr_system_cycles and afrr_provider_cycles as they were given, and on the grid."""

    system: pl.DataFrame
    telemetry: pl.DataFrame
    system_on_grid: pl.DataFrame
    telemetry_on_grid: pl.DataFrame

    @classmethod
    def of(cls, system: pl.DataFrame, telemetry: pl.DataFrame, rules: DayRules) -> "Samples":
        """The output ramps with the PTR, so their difference has closer bounds than the two apart."""
        blanks = {"mode": _NAMES_ONLY_EXCEPTIONS}
        delivered = (pl.col("output_mw") - pl.col("ptr_mw")).cast(pl.Decimal(18, 6))
        gridded = onto_grid(telemetry.with_columns(delivered_mw=delivered), "provider", rules, blanks)
        return cls(system, telemetry, onto_grid(system, None, rules), gridded)

    def faults(self, cycles: Cycles) -> Results:
        measured = pl.col("state").is_not_null() & (pl.col("output_mw").is_not_null() | (pl.col("state") != "ON"))
        told = pl.any_horizontal(pl.col(_SYSTEM_SIGNALS).is_not_null()) | (pl.col("regulator_mode") != "NORMAL")
        return report_faults(
            cycles,
            afrr_system_cycles=(self.system, self.system_on_grid.filter(told)),
            afrr_provider_cycles=(self.telemetry, self.telemetry_on_grid.filter(measured)),
        )


def settle_samples(samples: Samples, settle: Callable[[pl.DataFrame, pl.DataFrame], AfrrDay]) -> AfrrDay:
    """`settle` is `settle_afrr`, of the system's cycles and the providers'."""
    exact, telemetry = settle(samples.system, samples.telemetry), samples.telemetry_on_grid
    if not (samples.system_on_grid["filled"].any() or telemetry["filled"].any()):
        return exact
    filled = settle(samples.system_on_grid, telemetry)
    counts = _filled_counts(telemetry, Cycles(exact.market.rules.day))
    accounts = _best(exact.accounts, filled.accounts, counts.filter("hides_exception"))
    from_exact = ("cycles", "modes_compared", "modes_differ")
    periods = (
        filled.periods.select(*PERIOD, "offered_up_mw", "offered_down_mw", "own_ptr")
        .join(exact.periods.select(*PERIOD, *from_exact), on=PERIOD, how="left", maintain_order="left")
        .join(counts.select(*PERIOD, "filled_cycles"), on=PERIOD, how="left", maintain_order="left")
        .with_columns(pl.col(*from_exact, "filled_cycles").fill_null(0))
    )
    return replace(exact, periods=with_verdicts(periods, accounts), accounts=accounts, filled=filled)


def _filled_counts(telemetry: pl.DataFrame, cycles: Cycles) -> pl.DataFrame:
    """A mode that is missing beside one that only REE can tell may have been the same."""
    told_by_ree = [mode.name for mode in (Mode.INACTIVO, Mode.OFF_REE, Mode.PRUEBAS)]
    beside = pl.any_horizontal(end.is_in(told_by_ree) & (end != pl.col("state")) for end in ends_of(telemetry, "mode"))
    return (
        telemetry.filter(FILLED)
        .with_columns(hides_exception=beside & was_filled(telemetry, "mode"))
        .group_by("provider", period=cycles.period())
        .agg(pl.col("hides_exception").any(), filled_cycles=pl.len().cast(pl.Int32))
    )


@takes(exact="provider period code doubts", filled="provider period code doubts", unsure="provider period")
def _best(exact: pl.DataFrame, filled: pl.DataFrame, unsure: pl.DataFrame) -> pl.DataFrame:
    """The exact row where it is firm or filling changes nothing. A filled price leaves the energy firm."""
    exact = exact.join(unsure, on=PERIOD, how="anti")
    same = exact.join(filled, on=exact.columns, how="semi", nulls_equal=True)
    kept = pl.concat([exact.filter(is_firm()), same.filter(~is_firm())])
    firm_energy = exact.filter(is_firm(_ENERGY)).select(*_KEY, firm_mwh="mwh", firm_doubts=_ENERGY)
    stands, on_fills = pl.col("firm_mwh").is_not_null(), Doubt.FILLED_CYCLES
    estimated = (
        filled.join(kept, on=_KEY, how="anti")
        .join(firm_energy, on=_KEY, how="left")
        .with_columns(
            doubts(DOUBTS, (is_known(), on_fills)),
            energy_doubts=pl.when(stands).then("firm_doubts").otherwise(doubts(_ENERGY, (is_known(_ENERGY), on_fills))),
            mwh=pl.coalesce("firm_mwh", "mwh"),
            margin_mwh=pl.when(~stands).then(pl.coalesce("margin_mwh", pl.when(is_firm(_ENERGY)).then(0))),
            margin_eur=pl.coalesce("margin_eur", pl.when(is_firm()).then(0)),
        )
    )
    rows = [kept.with_columns(filled=False), estimated.select(kept.columns).with_columns(filled=True)]
    return pl.concat(rows, how="vertical_relaxed").sort(_KEY)
