"""Constants of the tertiary (mFRR) market."""

from transforms.rulebook.records import Constant

_PRODUCT = "P.O. 7.3 annex I §1"
_RECEPTION = "P.O. 7.3 annex I §3.1"
_CUT = "P.O. 7.3 annex II §3"
_MER = "P.O. 14.4 §6.3"

CONSTANTS = (
    Constant("TERTIARY_MARGIN", "0.1", "Share by which an activation may miss the need", _CUT),
    Constant("TERTIARY_MARGIN_MAX_MW", "100", "The most by which it may miss it", _CUT),
    Constant("TERTIARY_BLOCK_MIN_MW", "1", "Smallest block", _PRODUCT),
    Constant("TERTIARY_BLOCK_MAX_MW", "9999", "Largest block", _PRODUCT),
    Constant("TERTIARY_STEP_MW", "1", "Granularity of a block", _PRODUCT),
    Constant("TERTIARY_PRICE_STEP", "0.01", "Resolution of a price, in €/MWh", _PRODUCT),
    Constant("TERTIARY_MAX_BLOCKS", "30", "Blocks per unit and period, both directions together", _RECEPTION),
    Constant("TERTIARY_PRICE_MIN", None, "Lowest technical price, in €/MWh", _RECEPTION),
    Constant("TERTIARY_PRICE_MAX", None, "Highest technical price, in €/MWh", _RECEPTION),
    Constant("TERTIARY_MER_COLLECT", "1.15", "Factor on exceptional energy that the unit collects for", _MER),
    Constant("TERTIARY_MER_PAY", "0.85", "Factor on exceptional energy that the unit pays for", _MER),
)
