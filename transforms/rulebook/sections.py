"""Every section of P.O. 14.4, and how far its implementation has been checked."""

from dataclasses import dataclass
from enum import StrEnum


class Status(StrEnum):
    REAL = "on real data"
    SIMULATOR = "against the simulator"
    EXAMPLES = "on worked examples"
    MISSING = "not implemented"
    NOTHING = "nothing to compute"


@dataclass(frozen=True)
class Section:
    """Numbered as in the two texts of 2024, unless `text` says otherwise."""

    number: str
    title: str
    status: Status = Status.SIMULATOR
    note: str = ""
    text: str | None = None
    """The milestone of the text that added it."""
    lacks: str = ""
    """What of it could be computed, and is not."""


_VOLTAGE = "VOLTAGE_SERVICE"
_NO_RULE = "It states no rule to compute."
_GIVEN = "The amount is an input."
_STARTS = (
    "Prices and start-up terms can come from the I90's offers. "
    "Whether a start was made, and whether cold or hot, is an input: P.O. 3.2 is not held."
)
_SPLIT = "The text gives no split between demand and BRPs: see the reading. One BRP's share comes from liquicomun."

SECTIONS = (
    Section("§1", "Object", Status.NOTHING, _NO_RULE),
    Section("§2", "Scope, references and definitions", Status.NOTHING, _NO_RULE),
    Section("§3", "Signs, units and rounding", note="Every entry of the `ledger`."),
    Section("§4", "Balancing products", Status.NOTHING, _NO_RULE),
    Section("§5.1", "RR energy up"),
    Section("§5.2", "RR energy down"),
    Section("§5.3", "Extra cost of flow control"),
    Section("§6.1", "Scheduled tertiary energy"),
    Section("§6.2", "Direct tertiary energy"),
    Section("§6.3", "Exceptional tertiary energy"),
    Section("§7.1", "aFRR energy up"),
    Section("§7.2", "aFRR energy down"),
    Section("§7.3", "Real-time aFRR penalties"),
    Section("§7.4", "Those penalties as an income", note="`OPINSECTR` in `system_costs`."),
    Section("§8.1", "Undelivered RR and tertiary energy up"),
    Section("§8.2", "Undelivered RR and tertiary energy down"),
    Section("§8.3", "Those penalties as an income", note="`OPEINCLEBAL` in `system_costs`."),
    Section("§9.1", "Demand response energy"),
    Section("§9.2", "Undelivered demand response"),
    Section(
        "§10",
        "Safeguard price",
        note="With `tertiary_safeguards`.",
        lacks="It is not worked out for aFRR, RR or exchanges.",
    ),
    Section("§11.1", "Exchanges of balancing energy"),
    Section("§11.2", "Imbalance netting"),
    Section("§12", "A BRP's imbalance entry"),
    Section("§13", "A BRP's imbalance", note="`brp_imbalances`."),
    Section("§14.1", "The system's imbalance", note="`imbalance_prices`. No real `prdvdatos` row has been compared."),
    Section(
        "§14.2",
        "Single price",
        note="`imbalance_prices`. The text gives no price for opposed energies when DTS is zero.",
    ),
    Section("§14.3", "Dual price", note="`imbalance_prices`."),
    Section("§14.4", "Avoided activation", note="`imbalance_prices`."),
    Section("§15.1", "Imbalance with Morocco and Andorra"),
    Section("§15.2", "The compensation account"),
    Section("§15.3", "Imbalance with France and Portugal", note="Energies and prices are inputs."),
    Section("§15.4", "Coordinated balancing actions"),
    Section("§15.5", "Mismatched programmes"),
    Section("§15.6", "Platform incidents"),
    Section("§16", "The balance of energies after the PHFC", note="`SALDOLIQ` in `system_costs`."),
    Section("§17.1", "Secondary reserve up", note="Real offers have been cleared, but not beside REE's result."),
    Section("§17.2", "Secondary reserve down"),
    Section("§17.3", "Missing backup and energy offers"),
    Section("§17.4", "The reserve's cost", note=_SPLIT),
    Section("§18.1", "Demand response power"),
    Section("§18.2", "Unavailable power", note="PNODISP and its share of the service period are inputs."),
    Section("§18.3", "That power's cost", note=_SPLIT),
    Section("§19", "What restrictions comprise", Status.NOTHING, _NO_RULE),
    Section("§20.1", "Phase 1 up on an offer, and start-ups", note=_STARTS),
    Section("§20.2", "Phase 1 up without an offer"),
    Section("§20.3", "Phase 1 up, purchase units"),
    Section("§20.4", "Phase 1 down, sale units"),
    Section("§20.5", "Phase 1 down, purchase units"),
    Section("§20.6", "Undelivered phase 1 up"),
    Section("§20.7", "Undelivered phase 1 down"),
    Section("§20.8", "Energy withdrawn for border congestion", Status.NOTHING, "It gives rise to no entry."),
    Section("§20.9", "Phase 2 up on an offer"),
    Section("§20.10", "Phase 2 up without an offer"),
    Section("§20.11", "Phase 2 up by MER"),
    Section("§20.12", "Phase 2 down on an offer"),
    Section("§20.13", "Phase 2 down without an offer"),
    Section("§20.14", "Phase 2 down by MER"),
    Section("§20.15", "The cost of day-ahead restrictions", note="`SCPVP` in `system_costs`."),
    Section("§21.1", "Real time up on an offer, and start-ups", note=_STARTS),
    Section("§21.2", "Real time up without an offer"),
    Section("§21.3", "Real time up, purchase units"),
    Section("§21.4", "Real time down on an offer"),
    Section("§21.5", "Real time down without an offer"),
    Section("§21.6", "Real time down, purchase units"),
    Section("§21.7", "Real time down, purchase units without an offer"),
    Section("§21.8", "Undelivered real time up"),
    Section("§21.9", "Undelivered real time down"),
    Section("§21.10", "The cost of real-time restrictions", note="`SCRTR` in `system_costs`."),
    Section("§22", "Exchanges for security", note=_GIVEN),
    Section("§23", "Support at a price"),
    Section("§24", "Support repaid in energy"),
    Section("§24 bis", "Exceptional help between systems", note=_GIVEN),
    Section("§25", "Consumption reduced on order"),
    Section("§26", "Generic units", Status.EXAMPLES, "The check `generic_balance`, by BRP and not by participant."),
    Section("§27.1", "Changes to the Balearic link"),
    Section("§27.2", "The link's imbalance"),
    Section("§27.3", "Effects on the Balearic settlement", Status.NOTHING, "It needs that system's dispatch."),
    Section("§28", "Power factor", note=f"{_GIVEN} Royal Decree 413/2014 is not held."),
    Section("§29.1", "The cost of the adjustment services", note="`system_costs`. §30.1 since BOE-A-2025-13076."),
    Section("§29.2", "Interruptibility", note="Now §30.2. The hour's amount is an input."),
    Section("§29.3", "The cost passed to demand", note="Now §30.3. One unit's share comes from liquicomun."),
    Section("§29.4", "Its hourly breakdown", Status.EXAMPLES, "Now §30.4. `system_costs.share`."),
    Section("§29.1", "Basic voltage control", Status.EXAMPLES, "QBIN is an input.", _VOLTAGE),
    Section("§29.2", "Compulsory reactive energy", Status.EXAMPLES, "QO and QOIN are inputs.", _VOLTAGE),
    Section("§29.3", "Additional reactive capacity", Status.MISSING, "Its amounts can be given.", _VOLTAGE),
    Section("§29.4", "Reactive compensation", Status.MISSING, "Its amounts can be given with §29.3's.", _VOLTAGE),
    Section("§29.5", "The cost of voltage control", Status.EXAMPLES, "`SCT` in `system_costs`.", _VOLTAGE),
    Section("annex I", "aFRR in fallback mode", note="Residual reserve is an estimate unless you give REE's."),
    Section(
        "annex II",
        "Meter readings at busbars",
        Status.EXAMPLES,
        "`busbar_readings`, from `boundary_meters`. CPERN, CPER, EMMA and Cminor are inputs.",
        lacks="The programmes of imports and exports are not taken from the I90.",
    ),
    Section(
        "annex III",
        "Readings from telemetry",
        Status.EXAMPLES,
        "`busbar_readings`, from `unit_cycles`. Only in BOE-A-2024-11535.",
    ),
)
