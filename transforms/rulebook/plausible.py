"""The range in which a parameter is believable. These are Cuadre's judgement, made to catch a wrong unit."""

from decimal import Decimal

_PERCENT = "It is in percent: 8 means 8 %"
_SHARE = "It is a share: 0.1 means 10 %"
_SECONDS = "It is in seconds"
_MW = "It is in MW"
_MULTIPLE = "It is a multiple, not a percentage"

RANGES = {
    "K2": ("1", "100", _PERCENT),
    "PTROL": ("0.2", "25", _PERCENT),
    "TOLPRECRVA": ("1", "1000", _PERCENT),
    "RESERVE_MARGIN": ("0.01", "0.5", _SHARE),
    "PRIMARY_E": ("100", "600", "It is in TWh"),
    "PRIMARY_ET": ("1000", "6000", "It is in TWh"),
    "PRIMARY_RPT": ("1000", "10000", _MW),
    "LARGEST_LOSS_MW": ("300", "5000", _MW),
    "TERTIARY_DEMAND_SHARE": ("0.001", "0.2", _SHARE),
    "TERTIARY_DOWN_SHARE": ("0.1", "1", _SHARE),
    "COVER_SHARE": ("0.5", "1", _SHARE),
    "K": ("1", "20", _MULTIPLE),
    "KOFF": ("0.5", "10", _MULTIPLE),
    "KRI": ("0.5", "10", _MULTIPLE),
    "KRITR": ("0.5", "10", _MULTIPLE),
    "T": ("10", "900", _SECONDS),
    "T2": ("4", "900", _SECONDS),
    "T_AT": ("8", "1800", _SECONDS),
    "AT_CARRY_SECONDS": ("30", "900", _SECONDS),
    "AFRR_MARGIN_SECONDS": ("30", "900", _SECONDS),
    "AFRR_TAIL_SECONDS": ("30", "900", _SECONDS),
    "PTR_RAMP_SECONDS": ("60", "1800", _SECONDS),
    "ATmin": ("0.1", "200", _MW),
    "BTOLMIN": ("0.1", "200", _MW),
    "BTOLMAX": ("0.5", "500", _MW),
    "NOMINAL_FREQUENCY_HZ": ("49.9", "50.1", "It is in Hz"),
    "PTR_OPTION": ("1", "2", "It is the number of the option"),
}


def doubt_about(name: str, value: Decimal) -> str | None:
    """
    >>> doubt_about("K2", Decimal("0.080"))
    'K2 is 0.08, outside the plausible 1 to 100. It is in percent: 8 means 8 %'
    """
    if name not in RANGES:
        return None
    low, high, hint = RANGES[name]
    if Decimal(low) <= value <= Decimal(high):
        return None
    return f"{name} is {value.normalize():f}, outside the plausible {low} to {high}. {hint}"
