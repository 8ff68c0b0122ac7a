"""How far filled telemetry may leave a zone's cycle from what truly counted in it."""

import polars as pl

from transforms.evidence import DOUBTS, Doubt, doubts, has, is_firm, without
from transforms.market_time import DIRECTIONS
from transforms.rcp.signals import Mode, State
from transforms.sampling import FILLED, ends_of, was_filled

SLACKS = ("slack_mw", "slack_off", *(f"slack_{way}" for way in DIRECTIONS))


def system_fills(system: pl.DataFrame) -> dict[str, pl.Expr]:
    """Where filling leaves open whether the RCP was suspended, and which way it asked."""
    before, after = (end.eq_missing(Mode.SUSPENDED.value) for end in ends_of(system, "operator"))
    held = pl.col("operator").eq_missing(Mode.SUSPENDED.value) & was_filled(system, "operator")
    return {"may_be_suspended": (before != after) | held, "filled_prr": was_filled(system, "prr_mw")}


def with_slack(rows: pl.DataFrame) -> pl.DataFrame:
    """Add SLACKS, null where there is no bound, and the doubt. The rows are settled cycles with `system_fills`."""
    suspended, state = pl.col("may_be_suspended").fill_null(False), pl.col("settled")
    filled = FILLED | suspended | (pl.col("filled_prr") & (state == State.EMERGENCY.value)).fill_null(False)
    rows = rows.with_columns(doubts(DOUBTS, (filled, Doubt.FILLED_CYCLES)))
    if not rows.select(has(Doubt.FILLED_CYCLES).any()).item():
        return rows.with_columns(**dict.fromkeys(SLACKS, pl.lit(0)))
    changes = pl.any_horizontal(pl.Expr.ne_missing(*ends_of(rows, name)) for name in ("state", "situation"))
    told = pl.col("state").is_not_null() & (state != State.EMERGENCY.value) & pl.col("running")
    steady = ~changes & ~suspended & (told | pl.col("situation").is_in(("OFF", "OFF_REE")))
    # In any other cycle, the deviation may count or not.
    power, (least, most) = pl.col("power_mw"), ends_of(rows, "deviation_mw")
    counted = pl.max_horizontal((power + least).abs(), (power + most).abs())
    by_state = pl.when(state == State.ACTIVE.value).then(counted).otherwise(0)
    slacks = {
        "slack_mw": pl.when(steady).then(by_state).otherwise(pl.max_horizontal(counted, power.abs())),
        "slack_off": pl.when(~suspended & pl.col("running")).then(changes.cast(pl.Int64)),
    }
    for way in DIRECTIONS:
        residual, (least, most) = pl.col(f"residual_{way}_mw"), ends_of(rows, f"residual_{way}_mw")
        moved, whole = pl.max_horizontal(residual - least, most - residual, 0), pl.max_horizontal(most, f"{way}_mw")
        slacks[f"slack_{way}"] = pl.when(~suspended).then(pl.when(changes).then(whole + moved).otherwise(moved))
    return rows.with_columns(**{name: pl.when(is_firm()).then(0).otherwise(slack) for name, slack in slacks.items()})


def bounded(margin: pl.Expr) -> pl.Expr:
    """The margin, where only filled cycles and the replay's start make an estimate."""
    rest = without(Doubt.FILLED_CYCLES, Doubt.RCP_FRESH_START)
    return pl.when(has(Doubt.FILLED_CYCLES), is_firm(rest)).then(margin)
