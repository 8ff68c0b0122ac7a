"""One provider's cycles: its mode, the power that is accepted, and the penalties (P.O. 7.2 §9.2 and §9.3)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from transforms.afrr.activation import Activation, Assignment
from transforms.afrr.ladder import Ladder
from transforms.afrr.supervision import Supervision, missing_parameters, participation, supervise
from transforms.afrr.telemetry import ON, Mode, Telemetry
from transforms.cycles import (
    PER_PERIOD,
    UNKNOWN,
    Cycles,
    Flags,
    Ints,
    cycles_in,
    each_cycle,
    in_any_cycle,
    known_or,
    latest,
)
from transforms.rulebook import DayRules


@dataclass(frozen=True)
class Market:
    """What all providers share."""

    cycles: Cycles
    rules: DayRules
    ladders: dict[str, Ladder]
    activation: Activation
    assignment: Assignment


@dataclass(frozen=True)
class Charge:
    """The cycles in which something is paid or charged, with their power and power × price."""

    at: Ints
    power: Ints
    value: Ints
    unpriced: Flags


@dataclass(frozen=True)
class Response:
    market: Market
    provider: str
    number: int
    telemetry: Telemetry
    setpoint: Ints
    """REE's where it is given, else the ladder's."""
    ptr: Ints
    """REE's where it is given, else the ramped programme."""
    desired: Ints
    expected: Ints

    @cached_property
    def offered(self) -> dict[str, Ints]:
        """REOF in each cycle."""
        return {way: each_cycle(ladder.volume[self.number, :-1]) for way, ladder in self.market.ladders.items()}

    @cached_property
    def has_offers(self) -> Flags:
        return self.offered["up"] + self.offered["down"] > 0

    @cached_property
    def takes_part(self) -> Flags:
        up, down = (ladder.volume[self.number] for ladder in self.market.ladders.values())
        return participation(up + down > 0, self.market.rules)

    @cached_property
    def measured(self) -> Flags:
        """It is ON, with a PTR to measure against."""
        return np.asarray((self.telemetry.state == ON) & (self.ptr != UNKNOWN))

    @cached_property
    def resumes(self) -> Flags:
        """By quarter-hour: something of the one before is unknown, and so is the filters' state."""
        return np.concatenate(([True], in_any_cycle(self.setpoint == UNKNOWN)[:-1]))

    @cached_property
    def supervision(self) -> Supervision | None:
        rules = self.market.rules
        if missing_parameters(rules, self.provider):
            return None
        output, ptr, watched = (
            self.telemetry.output * self.measured,
            self.ptr * self.measured,
            self.measured & self.takes_part,
        )
        assigned = self.market.assignment.volume[self.number]
        return supervise(output, ptr, self.desired, self.expected, watched, assigned, rules, self.provider)

    @cached_property
    def mode_is_certain(self) -> Flags:
        """By quarter-hour: the parameters, the threshold and the filters' state are all known."""
        unseen = np.concatenate(([True], in_any_cycle(self.telemetry.state == UNKNOWN)[:-1]))
        return self.market.assignment.known & ~self.resumes & ~unseen & (self.supervision is not None)

    @cached_property
    def mode(self) -> Ints:
        """The rules' where it is certain, else REE's. Only REE can tell INACTIVO, from the AGC's signals."""
        given, state = self.telemetry.mode, self.telemetry.state
        own = np.where(self.takes_part, self.supervision.mode if self.supervision else UNKNOWN, Mode.SIN_PARTICIPACION)
        overruled = (given == UNKNOWN) | (each_cycle(self.mode_is_certain) & (given != Mode.INACTIVO))
        return np.where(state == ON, np.where(overruled, own, given), state)

    @cached_property
    def regulates(self) -> Flags:
        return (self.mode >= Mode.ACTIVO) & (self.mode <= Mode.INACTIVO)

    @cached_property
    def delivered(self) -> Ints:
        """PaFRR (annex III §8.2)."""
        return (self.telemetry.output - self.ptr) * (self.regulates & self.measured)

    @cached_property
    def asked(self) -> Ints:
        """The sign of Ptarget. Without the target, the set-point tells it, or else the only price that is not zero."""
        target, (up, down) = self.market.activation.target, self.market.activation.prices.values()
        if (target != UNKNOWN).all():
            return np.sign(target)
        has_up, has_down = known_or(up, 0) != 0, known_or(down, 0) != 0
        by_price = np.where(has_up == has_down, UNKNOWN, np.where(has_up, 1, -1))
        by_setpoint = np.where(known_or(self.setpoint, 0) == 0, by_price, np.sign(self.setpoint))
        return np.where(target == UNKNOWN, by_setpoint, np.sign(target))

    @cached_property
    def _with_the_system(self) -> Ints:
        """1 where the power goes the way that the master regulator asks, −1 against it."""
        return np.sign(self.delivered) * known_or(self.asked, 0)

    @cached_property
    def inadequate(self) -> Flags:
        """§9.3.2."""
        against = (self.mode == Mode.ALERTA) & (self._with_the_system < 0)
        return np.asarray((self.mode == Mode.INACTIVO) | (self.mode == Mode.MALA_RESPUESTA) | against)

    @cached_property
    def owes_reserve(self) -> Flags:
        """§9.3.3, unless a penalty that comes first applies (§9.3.4)."""
        return self.has_offers & self.regulates & ~self.inadequate

    @cached_property
    def _acceptable(self) -> Flags:
        in_favour = (self.mode == Mode.ALERTA) & (self._with_the_system > 0)
        return np.asarray((self.mode == Mode.ACTIVO) | (self.mode == Mode.ERROR) | in_favour)

    def accepted(self, way: str) -> Charge:
        """PaFRRacep (§9.2): what is delivered, up to the greater of the desired and the expected power.

        Within five minutes of the last activation, it is paid by the offer of that activation's period.
        """
        ladder, sign = self.market.ladders[way], self.market.ladders[way].sign
        power = np.minimum(sign * self.delivered, np.maximum(sign * self.desired, sign * self.expected))
        at = np.flatnonzero((power > 0) & self._acceptable)
        last = latest((sign * known_or(self.setpoint, 0) > 0) & (self.offered[way] > 0))[at]
        recent = (last >= 0) & (at - last <= cycles_in("AFRR_TAIL_SECONDS", self.market.rules))
        counts = recent | (self.offered[way][at] > 0)
        at, periods = at[counts], np.where(recent, last, at)[counts] // PER_PERIOD
        price = self.market.activation.prices[way][at]
        return Charge(
            at, power[at], ladder.value(self.number, periods, power[at], known_or(price, 0)), price == UNKNOWN
        )

    def while_off(self, way: str) -> Charge:
        """§9.3.1: the volume offered in the direction of the target."""
        at = np.flatnonzero((self.mode == Mode.OFF) & (self.asked == self.market.ladders[way].sign))
        return self._penalty(at, self.offered[way][at], way)

    def badly_followed(self, way: str) -> Charge:
        """§9.3.2: the distance from the expected power, and no more than that power."""
        at = np.flatnonzero(self.inadequate & (self.asked == self.market.ladders[way].sign))
        expected = self.expected[at]
        return self._penalty(at, np.minimum(np.abs(expected - self.delivered[at]), np.abs(expected)), way)

    def reserve_short(self, way: str) -> Charge:
        """§9.3.3: REMOF, what is left of the offer (annex III §9.3), less the real reserve."""
        real = self.telemetry.reserve_up if way == "up" else self.telemetry.reserve_down
        unused = self.offered[way] - self.market.ladders[way].sign * self.delivered
        lacking = np.minimum(unused, self.offered["up"] + self.offered["down"]) - real
        at = np.flatnonzero((lacking > 0) & self.owes_reserve & (real != UNKNOWN))
        return self._penalty(at, lacking[at], *self.market.ladders)

    def _penalty(self, at: Ints, power: Ints, *ways: str) -> Charge:
        """At the highest absolute marginal price of those directions; the coefficient comes with the sum."""
        at, power = at[power > 0], power[power > 0]
        prices = np.array([self.market.activation.prices[way][at] for way in ways])
        return Charge(at, power, power * np.abs(known_or(prices, 0)).max(axis=0), (prices == UNKNOWN).any(axis=0))
