"""What the regulator reads in each cycle, and its constants."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Literal, NamedTuple

from pipelines.simulator.rounding import rounded

# The filters feed back, so the digits of exact fractions would grow without end.
CARRIED_DECIMALS = 20

Situation = Literal["ON", "OFF", "OFF_REE", "PRUEBAS"]
State = Literal["OFF", "INACTIVO", "ACTIVO", "EMERGENCIA"]
Mode = Literal["NORMAL", "FRECUENCIA", "CONTROL_BLOCK", "FROZEN", "NULO", "SUSPENDIDO"]
REGULATING: tuple[State, ...] = ("ACTIVO", "EMERGENCIA")


@dataclass(frozen=True)
class Parameters:
    """The values of annex II §10, under its symbols. B is set yearly and is not in the text.

    ``bias_shares`` are the older rules' Kr. Without them the 2024 rules apply: the shares are CTBCAP,
    and the frequency term travels inside the signal sent.
    """

    b: Fraction
    bias_shares: Mapping[str, Fraction] | None = None
    g: Fraction = Fraction(5)
    delta1: Fraction = Fraction("0.13")
    delta2: Fraction = Fraction("0.89")
    nidlim_mw: Fraction = Fraction(3000)
    cblim_cycles: int = 30
    ntolim_seconds: int = 600
    otolim_seconds: int = 160
    mff_hz: Fraction = Fraction("0.2")
    mft_seconds: int = 60
    um_hz: Fraction = Fraction("0.2")
    bm_hz: Fraction = Fraction("0.05")
    dbprr_mw: Fraction = Fraction(0)
    umace_mw: Fraction = Fraction(100)
    dbace_mw: Fraction = Fraction(25)
    nfk1: Fraction = Fraction(5)
    nfk2: Fraction = Fraction(60)
    nfk3: Fraction = Fraction("0.05")
    nfk4: Fraction = Fraction(1)
    t1_seconds: Fraction = Fraction(100)
    t2_seconds: Fraction = Fraction("13.3")
    k2: Fraction = Fraction("0.07")
    k3: Fraction = Fraction(2)
    k4_mw: Fraction = Fraction(1)
    atdb: Fraction = Fraction("0.1")
    npk2: Fraction = Fraction(1)
    kd_mw: Fraction = Fraction(25)
    kmax: Fraction = Fraction(3)


class Reading(NamedTuple):
    """A zone's valid telemetry: NID (programme minus output), PGC, and PGC's lower and upper limits."""

    nid_mw: Fraction
    pgc_mw: Fraction
    lowest_mw: Fraction
    highest_mw: Fraction
    units_changed: bool = False


class ZoneInput(NamedTuple):
    """There is no reading when the AGC is off, no unit regulates, or NID, PGC or the programme is invalid."""

    situation: Situation
    reading: Reading | None


@dataclass(frozen=True)
class Cycle:
    """NIDF (excess import from France), NIDP (excess export to Portugal), both filtered, and Δf. None is invalid."""

    period: int
    france_mw: Fraction | None
    portugal_mw: Fraction | None
    frequency_deviation_hz: Fraction | None
    zones: Mapping[str, ZoneInput] = field(default_factory=dict)
    connected_to_france: bool | None = True
    netting_mw: Fraction = Fraction(0)
    peak_hours: bool = False
    reactivated: bool = False


def carried(value: Fraction) -> Fraction:
    return Fraction(rounded(value, CARRIED_DECIMALS))


def sign(value: Fraction) -> int:
    return (value > 0) - (value < 0)
