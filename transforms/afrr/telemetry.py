"""A provider's telemetry as signals, with the ends of those that were filled."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
import polars as pl

from transforms.afrr.bounds import ends
from transforms.cycles import UNKNOWN, Cycles, Flags, Ints, code_of, watts
from transforms.sampling import ends_of


class Mode(IntEnum):
    """Annex III §4.2. A provider that is not ON has its state for a mode."""

    ACTIVO = 0
    ERROR = 1
    ALERTA = 2
    MALA_RESPUESTA = 3
    INACTIVO = 4
    SIN_PARTICIPACION = 5
    OFF = 6
    OFF_REE = 7
    PRUEBAS = 8


MODES = tuple(mode.name for mode in Mode)
ON = 0
"""The state ON; the others have their mode's number."""
_STATES = ("ON", *MODES[1:])
_OPTIONAL_POWERS = (
    *("setpoint_mw", "ptr_mw", "reserve_up_mw", "reserve_down_mw"),
    *("controlled_mw", "high_limit_mw", "low_limit_mw", "units_high_mw", "units_low_mw"),
)


@dataclass(frozen=True)
class Telemetry:
    """Signals by provider and cycle, UNKNOWN where they were not given."""

    state: Ints
    mode: Ints
    output: Ints
    setpoint: Ints
    ptr: Ints
    reserve_up: Ints
    reserve_down: Ints
    one_limit: Ints
    """1 where a reserve is worked out from one of its two limits, and so may be less."""
    contradicts: Flags
    """Where the mode given cannot go with the state. The state stands."""
    filled: Flags
    spread: dict[str, Ints]
    """The least and the most of each signal, and of `delivered`, if any cycle was filled."""

    @classmethod
    def of(cls, rows: pl.DataFrame, providers: Sequence[str], cycles: Cycles) -> "Telemetry":
        absent = [pl.lit(None, pl.Decimal(18, 6)).alias(name) for name in _OPTIONAL_POWERS if name not in rows.columns]
        rows = rows.with_columns(*absent, mode=pl.col("mode") if "mode" in rows.columns else pl.lit(None, pl.String))

        def read(**columns: pl.Expr) -> dict[str, Ints]:
            return cycles.signals(rows, code_of("provider", providers), len(providers), **columns)

        limited, one_limit = rows["controlled_mw"].count() > 0, pl.lit(None)
        if limited:
            one_limit = pl.any_horizontal(
                watts(f"reserve_{way}_mw").is_null() & (watts(f"{side}_limit_mw") + watts(f"units_{side}_mw")).is_null()
                for way, side in (("up", "high"), ("down", "low"))
            )
        signals = read(**_signals(pl.col, pl.col, limited), one_limit=one_limit)
        state, mode = signals.pop("state"), signals.pop("mode")
        filled, spread, unsure = np.zeros(state.shape, bool), {}, np.zeros(state.shape, bool)
        if "filled" in rows.columns and rows["filled"].any():
            filled, spread = read(filled=pl.col("filled"))["filled"] == 1, _spread(rows, read, limited)
            # Where one of the two changed at an unknown moment, the other may tell which side the cycle is on.
            state_changes, mode_changes = (spread[name][0] != spread[name][1] for name in ("state", "mode"))
            state = np.where(state_changes & (mode >= Mode.OFF), mode, state)
            mode = np.where(mode_changes & (state == ON) & (mode >= Mode.OFF), spread["mode"][0], mode)
            unsure = state_changes | mode_changes
        state = np.where((state == ON) & (signals["output"] == UNKNOWN), UNKNOWN, _with_cause(state, mode))
        astray = np.where(state == ON, mode >= Mode.OFF, (mode != UNKNOWN) & (mode != state))
        contradicts = astray & (state != UNKNOWN) & ~unsure
        mode = np.where(astray, UNKNOWN, mode)
        return cls(state, mode, **signals, contradicts=contradicts, filled=filled, spread=spread)

    def of_provider(self, provider: int) -> "Telemetry":
        signals = {name: values[provider] for name, values in vars(self).items() if name != "spread"}
        return Telemetry(**signals, spread={name: values[:, provider] for name, values in self.spread.items()})

    def ends(self, name: str) -> Ints:
        """Of one signal. A mode's least is UNKNOWN where it was given on one side alone."""
        usual: Ints = getattr(self, name)
        if not self.spread:
            return usual[None]
        least, most = self.spread[name]
        return ends(*(np.where(least == most, usual, end) for end in (least, usual, most)))

    def is_in(self, state: int) -> Flags:
        """Its ends. A state that changed between two samples is either of them."""
        holds = self.ends("state") == state
        return ends(holds.all(axis=0), self.state == state, holds.any(axis=0))


_Column = Callable[[str], pl.Expr]


def _signals(column: _Column, opposite: _Column, limited: bool) -> dict[str, pl.Expr]:
    """At one end of the columns. RESAUP and RESADW (annex III §9.1) are the room to the tighter limit, if any."""
    up, down = watts(column("reserve_up_mw")), watts(column("reserve_down_mw"))
    if limited:
        highest = pl.min_horizontal(watts(column("high_limit_mw")), watts(column("units_high_mw")))
        lowest = pl.max_horizontal(watts(opposite("low_limit_mw")), watts(opposite("units_low_mw")))
        up = up.fill_null(highest - watts(opposite("controlled_mw")))
        down = down.fill_null(watts(column("controlled_mw")) - lowest)
    return {
        "state": code_of(column("state"), _STATES),
        "mode": code_of(column("mode"), MODES),
        **{name: watts(column(f"{name}_mw")) for name in ("output", "setpoint", "ptr")},
        "reserve_up": up.clip(0),
        "reserve_down": down.clip(0),
    }


def _spread(rows: pl.DataFrame, read: Callable[..., dict[str, Ints]], limited: bool) -> dict[str, Ints]:
    def at(end: int) -> _Column:
        return lambda name: ends_of(rows, name)[end]

    first, second = (
        read(**_signals(at(end), at(1 - end), limited), delivered=watts(at(end)("delivered_mw"))) for end in (0, 1)
    )
    for signals in (first, second):
        signals["state"] = _with_cause(signals["state"], signals["mode"])
    return {
        name: np.array([extreme(first[name], second[name]) for extreme in (np.minimum, np.maximum)]) for name in first
    }


def _with_cause(state: Ints, mode: Ints) -> Ints:
    """Only the mode may tell that it is REE that keeps a provider OFF (§9.3.4)."""
    return np.where((state == Mode.OFF) & (mode > Mode.OFF), mode, state)
