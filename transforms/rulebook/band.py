"""Constants of the joint band auction, before SRS."""

from transforms.rulebook.records import Constant

_SIZES = "older P.O. 7.2 annex I §1.1"
_FINAL = "older P.O. 7.2 annex I §1.10"
_MER = "older P.O. 7.2 §8.1"

CONSTANTS = (
    Constant("RSBANmax", None, "Largest block of band, up plus down, in MW", _SIZES),
    Constant("RSBANmin", None, "Smallest block of band, likewise", _SIZES),
    Constant("BAND_COMPLETION_MW", "2", "An indivisible block that lacks less than this one way gets it", _FINAL),
    Constant("BAND_MINIMUM_MW", "1", "An assignment below this, one way only, is dropped", _FINAL),
    Constant("KMAY", "1.15", "Coefficient of band assigned by the exceptional mechanism", _MER),
    Constant("BAND_MER_DAYS", "7", "Days searched for a price where the period has none", _MER),
)
