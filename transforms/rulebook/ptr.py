"""Constants of the real-time programme (PTR)."""

from transforms.rulebook.records import Constant

CONSTANTS = (
    Constant("PTR_RAMP_SECONDS", "600", "Length of a ramp, centred on its step", "P.O. 7.2 annex II §3"),
    Constant(
        "PTR_OPTION", None, "A provider's choice: 1 follows the PTR with its offers, 2 always", "P.O. 7.2 annex II §5"
    ),
    Constant("PTR_TOLERANCE_MW", "0.05", "Difference from REE's PTR that is put down to rounding", "Cuadre's choice"),
)
