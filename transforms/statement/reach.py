"""Which entries an open choice can touch, told from a day's results without working it out again.

It may name an entry that then does not move, but never misses one that does.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import timedelta

import polars as pl

from transforms.evidence import Doubt, has, is_firm
from transforms.rulebook.afrr import CYCLE_SECONDS
from transforms.rulebook.records import Choice

Read = Callable[[str], pl.DataFrame]

_POSITIONS = "..DESV|OPEINC.*|CFBANDES|CFSRADDES"
_COSTS = ("CFBANDES", "CFSRADDES", "OPCSA", "DCCSA")
_RCP = "..SEC|..SECS|OPOFF|DCRRS|OPRRI"
_RESERVE = "DCRS[SB].*|OPRS[SB].*|OPOFF|DCRRS|OPRRI"
# Where demand is read as its programme, assigned energy also moves its share of the costs.
_TERTIARY = f"..TER.*|DCRAD|OPENERAD|..CSA|{_RCP}|{_POSITIONS}"
_AFRR_ENERGY, _AFRR = "..SEC", "..SEC|OPOFF[SB]|OPRI.*"
_REASON, _MW, _MODE, _CODE = (pl.col(name) for name in ("reason", "mw", "mode", "code"))
_DELIVERED, _EXPECTED = pl.col("output_mw") - pl.col("ptr_mw"), pl.col("expected_mw")
_UP, _DOWN, _ACCEPTED = pl.col("offered_up_mw"), pl.col("offered_down_mw"), pl.col("accepted_mw")
_AUCTION, _END = ("period", "direction"), pl.col("start_utc") + pl.duration(minutes="period_minutes")


@dataclass(frozen=True)
class Reach:
    arises: Callable[[Read], pl.DataFrame]
    """The rows in whose periods the readings may part."""
    anyones: str
    """A pattern for the codes that can then move, for any party."""
    theirs: str = ""
    """Those that can move only for the party of such a row."""
    party: str = "party"
    lasting: bool = False
    """What moves can move the rest of the day."""
    relief: Doubt | None = None
    """Reading 1 has this doubt where it lacks an input that could only lower the penalties of `theirs`."""


def _rows(table: str, *conditions: pl.Expr) -> Callable[[Read], pl.DataFrame]:
    return lambda read: read(table).filter(True, *conditions)


def _entries(codes: str, *conditions: pl.Expr) -> Callable[[Read], pl.DataFrame]:
    return _rows("ledger", _CODE.str.contains(f"^({codes})$"), *conditions)


def _cycles(theirs: str, *conditions: pl.Expr, energy: bool = True) -> Reach:
    """A signal that is not known may be anything. Only a change of `energy` moves the BRP's position."""

    def arises(read: Read) -> pl.DataFrame:
        start = (pl.col("time") - timedelta(seconds=CYCLE_SECONDS)).dt.truncate("15m")
        cycles = read("afrr_response").with_columns(start_utc=start)
        periods, key = read("afrr_periods"), ("provider", "start_utc")
        before = periods.select("provider", _END, up_before=_UP, down_before=_DOWN)
        cycles = cycles.join(periods, on=key).join(before, on=key, how="left")
        return cycles.filter(pl.all_horizontal(conditions).fill_null(True))

    return Reach(arises, _POSITIONS if energy and _AFRR_ENERGY in theirs else "", theirs, "provider")


def _cleared(read: Read) -> pl.DataFrame:
    """A direct activation of the day before is cleared again too, and ends in period 1."""
    carried = read("tertiary_energy").filter(period=1, quarter="QH1")
    blocks = read("tertiary_blocks").filter(is_firm(), _REASON != "no_need")
    return pl.concat(rows.select("start_utc", "period_minutes") for rows in (carried, blocks))


def _finer_than(name: str, decimals: int) -> pl.Expr:
    return pl.col(name).round(decimals) != pl.col(name)


_SPLIT = (_REASON.is_in(["pro_rata", "displaced_by_indivisible", "rounded_to_zero"])) | (
    (_MW > 0) & _finer_than("offered_mw", 0)
)
_BAND_CUT = ~_REASON.is_in(["assigned", "above_marginal_price", "rejected"])
_AGAINST_OFFER = ((_DELIVERED > 0) & (_UP == 0)) | ((_DELIVERED < 0) & (_DOWN == 0))
_ASKED = pl.any_horizontal(_DELIVERED * power.sign() > 0 for power in (_EXPECTED, pl.col("desired_mw")))
# For five minutes after an activation, power is paid by the offer of that activation's period.
_BEYOND_OFFER = (_ACCEPTED != 0) & ~(
    _ACCEPTED.is_between(-_DOWN, _UP) & _ACCEPTED.is_between(-pl.col("down_before"), pl.col("up_before"))
)
_ON_LAST_MONTH = has(Doubt.ON_MONTHLY_MEAN, Doubt.SAFEGUARD) | pl.col("formula").str.contains(r"\b(PMED|PMRADS)\b")
# Between two equal steps, the ramps' energies cancel only in the exact integral of the whole period.
_STEPS = (pl.col("programme_mwh").diff(way).over("provider", order_by="period") != 0 for way in (1, -1))
_RAMPED = _rows("ptr_energy", pl.any_horizontal(pl.col("eptr_mwh") != 0, *_STEPS))
REACH = {
    "RESERVE_ROUNDING": Reach(_rows("reserve_blocks", _SPLIT, _SPLIT.sum().over(*_AUCTION, "provider") > 1), _RESERVE),
    "RESERVE_OVERSIZED": Reach(_rows("reserve_blocks", _REASON == "indivisible_too_large"), _RESERVE),
    "RESERVE_TOLERANCE_BASE": Reach(_rows("reserve_blocks", _REASON == "price_tolerance"), _RESERVE),
    "SHEET_28_SIGN": Reach(_entries("DCRS._DES"), f"OPOFF|DCRRS|OPRRI|{_RCP}", "DCRS._DES|OPRS[SB].*"),
    "BAND_ROUNDING": Reach(_rows("band_blocks", (pl.col("up_mw") + pl.col("down_mw") > 0) | _BAND_CUT), _RESERVE),
    "BAND_OVERSIZED": Reach(_rows("band_blocks", _REASON == "indivisible_too_large"), _RESERVE),
    "BAND_POSTPONED": Reach(_rows("band_blocks", pl.col("indivisible"), _REASON != "above_marginal_price"), _RESERVE),
    "BAND_CLOSING_SHARE": Reach(_rows("band_blocks", _BAND_CUT), _RESERVE),
    # A block whose minimum is taken, or not, changes what its links and its unit's limits leave for later periods.
    "TERTIARY_CUT_COST": Reach(_cleared, _TERTIARY, lasting=True),
    "HOURLY_RAMP": Reach(_rows("tertiary_allocations", pl.col("minute") == 0), _TERTIARY, lasting=True),
    "HOURLY_WITHDRAWAL": Reach(_rows("tertiary_allocations", _MW < 0), _TERTIARY, lasting=True),
    "LAST_MONTH": Reach(_rows("ledger", _ON_LAST_MONTH), f"..TER.*|..ER.*|DCRAD|OPENERAD|{_RCP}|OPEINC.*"),
    "PTR_ENERGY": Reach(_RAMPED, _POSITIONS),
    "AFRR_ROUNDING": Reach(
        _entries(_AFRR, pl.col("item").is_null(), _finer_than("quantity", 3) | _finer_than("price", 2)), "", _AFRR
    ),
    "AFRR_OFFER_SIDE": _cycles(_AFRR_ENERGY, _AGAINST_OFFER, _UP + _DOWN > 0, _ASKED),
    "AFRR_EXCESS_PRICE": _cycles(_AFRR_ENERGY, _BEYOND_OFFER, energy=False),
    "AFRR_ALERT_SIDE": _cycles("..SEC|OPRI.*", _MODE == "ALERTA"),
    "AFRR_ALERT_CLOCK": _cycles("..SEC|OPRI.*", _MODE == "MALA_RESPUESTA", pl.col("threshold_mw").is_not_null()),
    "AFRR_OFF_VOLUME": _cycles("OPOFF[SB]", _MODE == "OFF", _UP + _DOWN == 0),
    "AFRR_PRECEDENCE": _cycles(
        "OPRITR.", _MODE.is_in(["ALERTA", "MALA_RESPUESTA", "INACTIVO"]), (_EXPECTED == 0) | (_EXPECTED == _DELIVERED)
    ),
    "RCP_FACTORS": Reach(_entries("..SECS?", pl.col("item") == "RCP"), "", "..SECS?"),
    "BACKUP_OFFER": Reach(_entries("OPRS[SB]"), "", "OPRS[SB]", relief=Doubt.NO_BACKUP_OFFERS),
    "GIVEN_BACK_OFFERS": Reach(
        lambda read: pl.concat([_entries("DCRS._DES")(read), _entries("OPRS[SB].*")(read)]),
        "",
        "OPRS[SB].*",
        relief=Doubt.GIVEN_BACK,
    ),
    "MEAN_PRICE_ROUNDING": Reach(_entries("OPEINC.*", _finer_than("price", 2)), "", "OPEINC.*"),
    "EPTR_MINUTES": Reach(_rows("ptr_energy", pl.col("required_eptr_mwh") != pl.col("eptr_mwh")), _POSITIONS),
    "EPTR_CAP": Reach(_RAMPED, "OPEINCLEBAL."),
    "PHASE_1_PERIOD": Reach(_entries("..ERPVP.*"), "OPEINC.PVP"),
    "SRAD_SHORTFALL": Reach(_entries("OPBANRAD"), "", "OPBANRAD"),
    "SALDOENE_SIGN": Reach(
        _rows("busbar_readings", pl.col("balance_mwh") != 0, has(Doubt.AS_PUBLISHED)), f"{_POSITIONS}|..CSA"
    ),
    "COST_SPLIT": Reach(_rows("system_costs"), ""),
}


def only_relieved(readings: Iterable[tuple[str, int]]) -> pl.Expr:
    """A verdict under those readings lacks an input, but no value of it could raise the penalty."""
    reaches = (REACH[name] for name, reading in readings if reading == 1)
    lacking = (_CODE.str.contains(f"^({r.theirs})$") & has(r.relief) for r in reaches if r.relief)
    return pl.any_horizontal(False, *lacking)


def touched(entries: pl.DataFrame, choices: Iterable[Choice], read: Read) -> dict[str, pl.DataFrame]:
    """By choice, the `entries` (start_utc, period_minutes, party, code) that it can move."""
    found = {}
    # Where the system's costs are added up, whatever moves changes everyone's share of them.
    shared = _CODE.is_in(_COSTS) & (read("system_costs").height > 0)
    for choice in choices:
        reach = REACH[choice.name]
        anyones, theirs = (_CODE.str.contains(f"^({codes})$") for codes in (reach.anyones, reach.theirs))
        anyones |= shared
        near = entries.filter(anyones | theirs)
        if near.is_empty():
            continue
        whose = pl.col(reach.party) if reach.theirs else pl.lit(None, pl.String)
        places = reach.arises(read).select(since="start_utc", until=_END, whose=whose).unique()
        in_time = (pl.col("since") < _END) & ((pl.col("until") > pl.col("start_utc")) | reach.lasting)
        hit = near.join(places, how="cross").filter(in_time, anyones | (pl.col("whose") == pl.col("party")))
        if hit.height:
            found[choice.name] = hit.select(entries.columns).unique(maintain_order=True)
    return found
