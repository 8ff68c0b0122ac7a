"""What a provider offered and was asked for in each cycle, within the bounds that its data leaves."""

from dataclasses import dataclass

import numpy as np

from transforms.afrr.activation import Activation
from transforms.afrr.bounds import ends, widened
from transforms.afrr.ladder import Ladder
from transforms.afrr.telemetry import ON, Mode, Telemetry
from transforms.cycles import PER_PERIOD, UNKNOWN, Cycles, Flags, Ints, cycles_in, each_cycle, in_watts, latest
from transforms.rulebook import DayRules
from transforms.rulebook.afrr import CYCLE_SECONDS

_FORGETS_IN = 24
"""After this many time constants, nothing is left of a filter's starting state."""


@dataclass(frozen=True)
class Market:
    """What all providers share."""

    cycles: Cycles
    rules: DayRules
    ladders: dict[str, Ladder]
    activation: Activation
    assignment: Ints
    """The ends of VAE up plus down, by provider and quarter-hour (annex III §8.5)."""


@dataclass(frozen=True)
class Steering:
    covered: Flags
    """By quarter-hour, up to the next day's first: its offers are known."""
    offered: dict[str, Ints]
    """The ends of REOF in each cycle."""
    setpoint: Ints
    """Its ends: REE's where it is given, else the ladder's."""
    derived: Flags
    unknown: Flags
    desired: Ints
    """The ends of PaFRRdeseada (§8.3): the set-point of the cycle before."""

    @classmethod
    def of(cls, market: Market, provider: str, number: int, telemetry: Telemetry, covered: Flags) -> "Steering":
        """An unknown set-point is within the offers and the target. It is likely the last for 5 minutes, then 0."""
        activation, rules, given = market.activation, market.rules, telemetry.setpoint
        largest, absent = in_watts(rules.value("AFRR_LARGEST_MW")), telemetry.mode == Mode.SIN_PARTICIPACION
        covered, offered = covered | _proved_absent(absent, rules), {}
        for way, ladder in market.ladders.items():
            volume = ladder.volume[number, :-1]
            offered[way] = each_cycle(ends(volume, volume, np.where(covered[:-1], volume, largest)))
        told = (given != UNKNOWN) | (telemetry.state > ON) | absent
        setpoint, derived = (given * (given != UNKNOWN))[None], ~told
        unknown = derived
        if not told.all():
            merit, other = activation.setpoints[number], activation.setpoints_without[number]
            derived = ~told & (merit != UNKNOWN) & each_cycle(covered[:-1])
            bounded = derived & (telemetry.state == ON) & ~activation.assumed
            target, sure = activation.target, (activation.target != UNKNOWN) & ~activation.assumed
            least = np.where(bounded, np.minimum(merit, other), -offered["down"][-1] * ~(sure & (target >= 0)))
            most = np.where(bounded, np.maximum(merit, other), offered["up"][-1] * ~(sure & (target <= 0)))
            last = latest(told | derived)
            recent = (last >= 0) & (market.cycles.numbers - last <= cycles_in("AFRR_TAIL_SECONDS", rules))
            usual = (np.where(told, setpoint[0], merit)[last] * recent).clip(least, most)
            held = latest(~activation.frozen | (given != UNKNOWN)).clip(0)
            setpoint = ends(*np.where(told, setpoint, np.where(told, setpoint, [least, usual, most])[:, held]))
            derived = derived[held] & ~told
            unknown = ~derived & (setpoint[0] != setpoint[-1])
        sent, on = telemetry.ends("setpoint"), telemetry.is_in(ON)
        setpoint = widened(setpoint, sent[0] != sent[-1], sent[0], sent[-1])
        setpoint = widened(setpoint, (on[0] != on[-1]) & (given == UNKNOWN), -offered["down"][-1], offered["up"][-1])
        if activation.setpoint_reach is not None:
            setpoint = widened(setpoint, derived & activation.filled, *activation.setpoint_reach[:, number])
        lead_seconds = market.cycles.today.start * CYCLE_SECONDS
        remembers = len(setpoint) > 1 or rules.value("T", provider) * _FORGETS_IN > lead_seconds
        desired = np.roll(np.broadcast_to(setpoint, (3 if remembers else 1, len(given))), 1, axis=1)
        desired[:, 0] = (-largest, 0, largest) if remembers else 0
        return cls(covered, offered, setpoint, derived, unknown, desired)


def _proved_absent(absent: Flags, rules: DayRules) -> Flags:
    """By quarter-hour: SIN_PARTICIPACION in it, or within five minutes of it, shows that it had no offer (§4.2)."""
    cycles, margin = absent.reshape(-1, PER_PERIOD), cycles_in("AFRR_MARGIN_SECONDS", rules)
    proved = np.append(cycles.any(axis=1), False)
    proved[1:] |= cycles[:, PER_PERIOD - margin :].any(axis=1)
    proved[:-2] |= cycles[1:, :margin].any(axis=1)
    return proved
