"""How well a zone follows what it was asked, and its share of the next request (§8)."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction

from pipelines.simulator.clock import CYCLE_SECONDS
from pipelines.simulator.rcp.inputs import REGULATING, Parameters, Reading, State, carried, sign

MAX_CORRECTION = 2


@dataclass(frozen=True)
class Response:
    """A zone's state with CORFTR, SUM1 (the power expected) and SUM (the delayed error)."""

    state: State
    correction: Fraction = Fraction(0)
    expected_mw: Fraction = Fraction(0)
    delayed_error_mw: Fraction = Fraction(0)


def threshold_mw(band_mw: int, parameters: Parameters) -> Fraction:
    """AT (20). CTBCAP times the system's band is the zone's own band, up plus down."""
    return max(parameters.k2 * band_mw, parameters.k4_mw)


def response_error_mw(pgc_mw: Fraction, expected_mw: Fraction, desired_mw: Fraction) -> Fraction:
    """ERR (18): how far PGC lies outside the span from SUM1 to PGCD."""
    lower, upper = sorted((expected_mw, desired_mw))
    return min(max(pgc_mw, lower), upper) - pgc_mw


def on_return(reading: Reading, desired_mw: Fraction, at_mw: Fraction) -> Response:
    """A zone leaves OFF or INACTIVO through EMERGENCIA, with its error at the threshold (22)."""
    return Response("EMERGENCIA", Fraction(0), carried(desired_mw), at_mw * (sign(desired_mw - reading.pgc_mw) or 1))


def supervised(
    before: Response, reading: Reading, desired_mw: Fraction, at_mw: Fraction, lprr_mw: Fraction, parameters: Parameters
) -> Response:
    """One cycle of a zone that was already regulating: (17) to (19), then (26) to (29)."""
    if reading.units_changed:
        expected_mw = reading.pgc_mw + before.delayed_error_mw
    else:
        expected_mw = _lagged(before.expected_mw, desired_mw, parameters.t1_seconds)
    error_mw = response_error_mw(reading.pgc_mw, expected_mw, desired_mw)
    cap_mw = parameters.k3 * at_mw
    delayed_mw = min(max(_lagged(before.delayed_error_mw, error_mw, parameters.t2_seconds), -cap_mw), cap_mw)
    now = replace(before, expected_mw=expected_mw, delayed_error_mw=delayed_mw)
    restart_mw = parameters.npk2 * sign(before.delayed_error_mw) * at_mw

    if before.state == "EMERGENCIA":
        if abs(delayed_mw) <= at_mw * (1 - parameters.atdb):
            return Response("ACTIVO", Fraction(1), expected_mw, restart_mw)
        return now
    if abs(delayed_mw) <= at_mw:
        return now
    correction = corrected(before.correction, abs(delayed_mw) / at_mw, delayed_mw * lprr_mw < 0, parameters)
    if correction:
        return replace(now, correction=carried(correction))
    return Response("EMERGENCIA", Fraction(0), expected_mw, restart_mw)


def corrected(correction: Fraction, severity: Fraction, by_excess: bool, parameters: Parameters) -> Fraction:
    """CORFTR after a bad response (26, 27), where ``severity`` is |SUM| / AT. Zero sends the zone to EMERGENCIA."""
    step = parameters.delta1 * severity
    if by_excess:
        if correction > MAX_CORRECTION:
            return Fraction(0)
        return correction + (step if correction < 1 else severity / parameters.delta2)
    if correction <= step:
        return Fraction(0)
    return correction * parameters.delta2 / severity if correction > 1 else correction - step


def participation(
    capacities: Mapping[str, Fraction], responses: Mapping[str, Response], kmax: Fraction
) -> dict[str, Fraction]:
    """K of each regulating zone (32) to (34), from its CTBCAP."""
    active = [zone for zone, response in responses.items() if response.state == "ACTIVO"]
    beta = sum(capacities[zone] * responses[zone].correction for zone in active)
    factors = {
        zone: capacities[zone] and capacities[zone] / (beta + capacities[zone] * (1 - response.correction))
        for zone, response in responses.items()
        if response.state in REGULATING
    }
    room = max(kmax - sum(factors[zone] for zone in active), Fraction(0))
    in_emergency = sum(factor for zone, factor in factors.items() if zone not in active)
    if in_emergency > room:
        factors |= {zone: factor * room / in_emergency for zone, factor in factors.items() if zone not in active}
    return factors


def _lagged(before: Fraction, target: Fraction, time_constant_seconds: Fraction) -> Fraction:
    return carried(before + (target - before) * CYCLE_SECONDS / time_constant_seconds)
