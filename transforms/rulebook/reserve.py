"""Constants of the secondary reserve auction."""

from transforms.rulebook.records import Constant

_PRODUCT = "P.O. 7.2 annex I §1.1"
_READING = "P.O. 7.2 annex I §1.2.1"
_MINIMUMS = "P.O. 1.5 §4.2; the same in a 2016 account of it"

TOLERANCE = ("TOLPRECRVA", "ABS-TOLPRECRVA")

CONSTANTS = (
    Constant("RESERVE_MARGIN", "0.1", "Share by which the volume may miss the requirement", "P.O. 7.2 §5.3"),
    Constant("TOLPRECRVA", None, "Price tolerance, in percent: 20 means 20 %", "P.O. 7.2 §5.3"),
    Constant("ABS-TOLPRECRVA", None, "Price rise, in €/MW, up to which the tolerance never stops", "P.O. 7.2 §5.3"),
    Constant("RESERVE_BLOCK_MIN_MW", "1", "Smallest block", _PRODUCT),
    Constant("RESERVE_STEP_MW", "1", "Granularity of a block", _PRODUCT),
    Constant("RESERVE_PRICE_STEP", "0.01", "Resolution of a price, in €/MW", _PRODUCT),
    Constant("RESERVE_MAX_BLOCKS", "25", "Blocks per provider, period and direction", _READING),
    Constant("RESERVE_MAX_INDIVISIBLE", "1", "Indivisible blocks among them", _READING),
    Constant("RESERVE_PRICE_MIN", None, "Lowest technical price, in €/MW", _READING),
    Constant("RESERVE_PRICE_MAX", None, "Highest technical price, in €/MW", _READING),
    Constant("RESERVE_MINIMUM_UP_MW", "500", "Least upward reserve in the system", _MINIMUMS),
    Constant("RESERVE_MINIMUM_DOWN_MW", "400", "Least downward reserve in the system", _MINIMUMS),
    Constant("PROVIDER_MIN_MW", "100", "Least qualified reserve, up plus down", "Balancing conditions art. 7.5", "SRS"),
    Constant("RESERVE_PERIOD_FACTOR", "1", "What MW × €/MW is multiplied by in a period", "hourly periods"),
    Constant(
        "RESERVE_PERIOD_FACTOR",
        None,
        "Unconfirmed for the quarter-hour band",
        "no text held",
        "QUARTER_HOURS",
    ),
    Constant("RESERVE_PERIOD_FACTOR", "1", "The price is per quarter-hour", "P.O. 14.4 §17.1", "SRS"),
)
