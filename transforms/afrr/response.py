"""One provider's cycles: its mode, the power that is accepted, and the penalties (P.O. 7.2 §9.2 and §9.3).

Whatever may be known only within bounds is held as its ends; see `bounds`.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from transforms.afrr.activation import Cases
from transforms.afrr.bounds import ends, likely, magnitude, narrowed, toward, widened
from transforms.afrr.ladder import SIGNS
from transforms.afrr.steering import Market, Steering
from transforms.afrr.supervision import Supervision, missing_parameters, participation, supervise
from transforms.afrr.telemetry import ON, Mode, Telemetry
from transforms.cycles import PER_PERIOD, UNKNOWN, Flags, Ints, cycles_in, in_watts, known_or, latest
from transforms.evidence import Doubt


class Charge(NamedTuple):
    """The cycles in which something may be paid or charged, with the ends of their power and power × price."""

    at: Ints
    power: Ints
    value: Ints
    lacks: Cases
    """What keeps the power of those cycles from being known."""
    price_doubts: Cases


@dataclass(frozen=True)
class Response:
    market: Market
    provider: str
    number: int
    telemetry: Telemetry
    steering: Steering
    expected: Ints
    ptr: Ints
    """REE's where it is given, else the ramped programme."""
    ptr_doubts: Cases
    """By cycle, those that keep the ramped programme from being firm."""

    @cached_property
    def takes_part(self) -> Flags:
        up, down = (ladder.volume[self.number] for ladder in self.market.ladders.values())
        offers = up + down > 0
        sure, possible = (participation(end, self.market.rules) for end in (offers, offers | ~self.steering.covered))
        return ends(sure, sure, possible)

    @cached_property
    def measured(self) -> Flags:
        """It is ON, or was in a sample beside this cycle, with an output and a PTR to measure it against."""
        return np.asarray(self._on[-1] & (self.ptr != UNKNOWN) & (self.telemetry.output != UNKNOWN))

    @cached_property
    def _on(self) -> Flags:
        return self.telemetry.is_in(ON)

    @cached_property
    def _ptr(self) -> Ints:
        return np.where(self.telemetry.ptr == UNKNOWN, self.ptr, self.telemetry.ends("ptr")) * self.measured

    @cached_property
    def delivered(self) -> Ints:
        """PaFRR (annex III §8.2)."""
        delivered: Ints = self.telemetry.ends("output") * self.measured - self._ptr[::-1]
        if len(delivered) == 1:
            return delivered
        (least, usual, most), (floor, ceiling) = delivered, self.telemetry.spread["delivered"]
        least, most = np.maximum(least, floor), np.minimum(most, known_or(ceiling, most))
        return np.where(self.measured, ends(np.minimum(least, usual), usual, np.maximum(most, usual)), 0)

    @cached_property
    def blind(self) -> Flags:
        """It may be ON, and its error cannot be told."""
        unmeasured = (self.telemetry.state <= ON) & ~self.measured
        return np.asarray(np.any([unmeasured, self.telemetry.contradicts, *self.ptr_doubts.values()], axis=0))

    @cached_property
    def assigned(self) -> Ints:
        """The ends of its VAE, by quarter-hour."""
        assigned = self.market.assignment[:, self.number].copy()
        assigned[-1, ~self.steering.covered[:-1]] = in_watts(self.market.rules.value("AFRR_LARGEST_MW"))
        return assigned

    @cached_property
    def supervision(self) -> Supervision | None:
        rules = self.market.rules
        if missing_parameters(rules, self.provider):
            return None
        watched = self.takes_part & (self.measured | self.blind)
        watched = ends(watched[0] & self._on[0], likely(watched) & likely(self._on) & self.measured, watched[-1])
        powers = (self.delivered, self._ptr, self.steering.desired, self.expected)
        return supervise(*powers, watched, self.blind, self.assigned, rules, self.provider)

    def is_certain(self, like: Mode) -> Flags:
        """The rules give one mode whatever is unknown, counting those up to `like` as one."""
        if self.supervision is None:
            return np.zeros_like(self.blind)
        mode, part = self.supervision.mode.clip(like), self.takes_part
        return np.asarray(~part[-1] | (part[0] & (mode[0] == mode[-1])))

    @cached_property
    def as_given(self) -> Flags:
        """REE's mode stands where the rules' is not certain for money. Only REE can tell INACTIVO."""
        given = self.telemetry.mode
        return np.asarray((given != UNKNOWN) & (~self.is_certain(Mode.ERROR) | (given == Mode.INACTIVO)))

    @cached_property
    def regulates(self) -> Flags:
        part = np.where(self.as_given, self.telemetry.mode <= Mode.INACTIVO, self.takes_part)
        least, most = self._given_modes
        part = widened(part, (least != most) & (most > Mode.INACTIVO), np.zeros_like(part[0]), least <= Mode.INACTIVO)
        return narrowed(part & self._on)

    @cached_property
    def _given_modes(self) -> tuple[Ints, Ints]:
        """The least and the most of REE's mode, which differ where it changed between two samples."""
        modes = self.telemetry.ends("mode")
        return modes[0], modes[-1]

    @cached_property
    def _grade(self) -> Ints:
        """Its mode while it regulates, from ACTIVO to INACTIVO."""
        graded = self.supervision.mode if self.supervision else np.array([[Mode.ACTIVO]] * 2 + [[Mode.MALA_RESPUESTA]])
        grade, (least, most) = np.where(self.as_given, self.telemetry.mode, graded), self._given_modes
        changes = (least != most) & (self.as_given | (most >= Mode.INACTIVO))
        grade = widened(grade, changes, least.clip(0), most.clip(max=Mode.INACTIVO))
        return narrowed(grade * self.regulates[-1])

    @cached_property
    def mode(self) -> Ints:
        """The likely one."""
        graded = np.where(self.as_given | (self.supervision is not None), likely(self._grade), UNKNOWN)
        state = self.telemetry.state
        return np.where(state == ON, np.where(likely(self.regulates), graded, Mode.SIN_PARTICIPACION), state)

    @cached_property
    def asked(self) -> Ints:
        """The ends of the sign of Ptarget."""
        activation, setpoint = self.market.activation, self.telemetry.ends("setpoint")
        if not (activation.filled.any() or len(setpoint) > 1):
            return self._side
        target, (up, down) = activation.target_ends, (magnitude(known_or(p, 0)) for p in activation.prices.values())
        side = widened(self._side, target[0] != target[-1], np.sign(target[0]), np.sign(target[-1]))
        by_setpoint = magnitude(known_or(setpoint, 0))[0] > 0
        by_price = ((up[0] > 0) & (down[-1] == 0)) | ((down[0] > 0) & (up[-1] == 0))
        loose = (setpoint[0] != setpoint[-1]) | (up[0] != up[-1]) | (down[0] != down[-1])
        untold = (activation.target == UNKNOWN) | activation.assumed
        return widened(side, untold & loose & ~by_setpoint & ~by_price, -1, 1)

    @cached_property
    def _side(self) -> Ints:
        """The sign of Ptarget. Without the target, the set-point tells it, or else the only price that is not zero."""
        activation = self.market.activation
        side = np.where(activation.target == UNKNOWN, UNKNOWN, np.sign(activation.target))
        unsure = (side == UNKNOWN) | activation.assumed
        if not unsure.any():
            return side[None]
        (up, down), setpoint = map(likely, activation.prices.values()), known_or(self.telemetry.setpoint, 0)
        by_price = ((up != 0) * 1 - (down != 0)) * ((up != UNKNOWN) & (down != UNKNOWN) & (side == UNKNOWN))
        told = np.where(setpoint == 0, by_price, np.sign(setpoint))
        side, unsure = np.where(unsure & (told != 0), told, known_or(side, 0)), unsure & (told == 0)
        return ends(np.where(unsure, -1, side), side, np.where(unsure, 1, side))

    @cached_property
    def sideless(self) -> Flags:
        return np.asarray((self._side[0] != self._side[-1]) & (self.market.activation.target == UNKNOWN))

    def _goes(self, sign: int) -> Flags:
        """The power goes the way that the master regulator asks or, for −1, against it."""
        power = toward(sign, self.delivered)
        asked = self.steering.setpoint if self.market.rules.reading("AFRR_ALERT_SIDE") else self.asked
        return np.asarray(((power > 0) & (asked > 0)) | ((power[::-1] < 0) & (asked[::-1] < 0)))

    @cached_property
    def inadequate(self) -> Flags:
        """§9.3.2."""
        grade = self._grade
        return narrowed(self.regulates & ((grade > Mode.ALERTA) | ((grade == Mode.ALERTA) & self._goes(-1))))

    @cached_property
    def _acceptable(self) -> Flags:
        grade = self._grade[::-1]
        return narrowed(self.regulates & ((grade < Mode.ALERTA) | ((grade == Mode.ALERTA) & self._goes(1))))

    def accepted(self, way: str) -> Charge:
        """PaFRRacep (§9.2): what is delivered, up to the greater of the desired and the expected power.

        Within five minutes of the last activation, it is paid by the offer of that activation's period.
        """
        ladder, sign, steering = self.market.ladders[way], SIGNS[way], self.steering
        asked, offered = np.maximum(toward(sign, steering.desired), toward(sign, self.expected)), steering.offered[way]
        delivered = toward(sign, self.delivered)
        at = np.flatnonzero((delivered[-1] > 0) & (asked[-1] > 0) & self._acceptable[-1])
        activated = narrowed((toward(sign, steering.setpoint) > 0) & (offered > 0))
        last, tail = np.array([latest(end) for end in activated]), cycles_in("AFRR_TAIL_SECONDS", self.market.rules)
        since, now = (at - tail).clip(0), at // PER_PERIOD
        recent = last[:, at] >= since
        if self.market.rules.reading("AFRR_OFFER_SIDE"):
            offered = steering.offered["up"] + steering.offered["down"]
        if self.market.rules.reading("AFRR_EXCESS_PRICE"):
            ladder = replace(ladder, excess_at_marginal=True)
        counts = self._acceptable[:, at] & (recent | (offered[:, at] > 0))
        power = narrowed(np.minimum(delivered[:, at], asked[:, at]).clip(0) * counts)
        opens = now * PER_PERIOD
        may_be_earlier = (last[0, at] < opens) & (last[-1, opens - 1] >= since) & (opens > 0)
        earlier = ends(recent[0] & (last[-1, at] < opens), likely(recent & (last[:, at] < opens)), may_be_earlier)
        price = self.market.activation.prices[way][:, at]
        value = ladder.value(self.number, now - earlier, power, known_or(price, 0))
        unpriced = (likely(price) == UNKNOWN, np.asarray(~steering.covered[now - earlier].all(axis=0)))
        return Charge(at, power, value, {}, self._price_doubts(at, power, [way], *unpriced))

    def while_off(self, way: str) -> Charge:
        """§9.3.1: the volume offered in the direction of the target."""
        offers, rules = self.steering.offered, self.market.rules
        offered = offers[way]
        if rules.reading("AFRR_OFF_VOLUME"):
            opening = self.market.cycles.numbers % PER_PERIOD < cycles_in("AFRR_MARGIN_SECONDS", rules)
            lapsed = opening & (likely(offers["up"] + offers["down"]) == 0)
            offered = np.maximum(offered, np.roll(offered, PER_PERIOD, axis=1) * lapsed)
        return self._directed(self.telemetry.is_in(Mode.OFF), way, offered)

    def badly_followed(self, way: str) -> Charge:
        """§9.3.2: the distance from the expected power, and no more than that power."""
        return self._directed(self.inadequate, way, self._distance)

    @cached_property
    def _distance(self) -> Ints:
        return np.minimum(magnitude(self.expected - self.delivered[::-1]), magnitude(self.expected))

    def _directed(self, applies: Flags, way: str, power: Ints) -> Charge:
        at = np.flatnonzero(applies[-1])
        power = power[:, at] * applies[:, at]
        lacks: Cases = {Doubt.NO_TARGET_SIDE: self.sideless[at] & (likely(power) > 0)}
        return self._penalty(at, power * (toward(SIGNS[way], self.asked[:, at]) > 0), lacks, [way])

    def reserve_short(self, way: str) -> Charge:
        """§9.3.3: REMOF, what is left of the offer (annex III §9.3), less the real reserve.

        A penalty for an inadequate response comes first (§9.3.4).
        """
        real = self.telemetry.ends(f"reserve_{way}")
        offered, least = self.steering.offered, known_or(real[0], 0) * (self.telemetry.one_limit != 1)
        left = np.minimum(offered[way] + toward(-SIGNS[way], self.delivered), offered["up"] + offered["down"])
        at = np.flatnonzero((left[-1] > least) & self.regulates[-1])
        given = known_or(real[:, at], 0)
        excused = self.inadequate
        if self.market.rules.reading("AFRR_PRECEDENCE"):
            excused = excused & (self._distance > 0)
        owes = self.regulates[:, at] & ~excused[::-1, at]
        power = (left[:, at] - ends(given[-1], likely(given), least[at])).clip(0) * owes
        lacks: Cases = {Doubt.NO_REAL_RESERVE(f"reserve_{way}_mw"): (likely(real)[at] == UNKNOWN) & (power[-1] > 0)}
        return self._penalty(at, power, lacks, list(SIGNS))

    def _penalty(self, at: Ints, power: Ints, lacks: Cases, ways: list[str]) -> Charge:
        """At the highest absolute marginal price of those directions; the coefficient comes with the sum."""
        first, last = (self.market.activation.prices[way][:, at] for way in (ways[0], ways[-1]))
        price = np.maximum(magnitude(known_or(first, 0)), magnitude(known_or(last, 0)))
        unpriced = (likely(first) == UNKNOWN) | (likely(last) == UNKNOWN)
        return Charge(at, power, power * price, lacks, self._price_doubts(at, power, ways, unpriced, unpriced))

    def _price_doubts(self, at: Ints, power: Ints, ways: list[str], unpriced: Flags, unbounded: Flags) -> Cases:
        due, may_be_due, known = likely(power) > 0, power[-1] > 0, self.market.activation.price_doubts
        cases = {code: may_be_due & (known[ways[0]][code][at] | known[ways[-1]][code][at]) for code in known["up"]}
        cases[Doubt.MAYBE_UNPRICED] |= may_be_due & (unpriced | unbounded)
        return {Doubt.NO_CYCLE_PRICE: due & unpriced, **cases}
