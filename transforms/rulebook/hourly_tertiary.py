"""Constants of the hourly tertiary market, of deviation management and of the price of secondary energy."""

from transforms.rulebook.records import Constant

_DEVIATIONS = "P.O. 3.3, from the 2016 thesis"
_DAY_AHEAD = "older P.O. 7.2 §8.3; the value is from no text held"

CONSTANTS = (
    Constant("TERTIARY_RAMP_MINUTES", "15", "Ramp of an hourly assignment", "P.O. 7.3, from the 2016 thesis §4.1.2.6"),
    Constant("DEVIATION_CALL_MW", "300", "Least deviation for which the market is called", f"{_DEVIATIONS} §3.5.1.2"),
    Constant("DEVIATION_INDIVISIBLE_MAX_MWH", "300", "Largest indivisible block", f"{_DEVIATIONS} §3.5.1.3"),
    Constant("DEVIATION_MARGIN", "0.1", "Share by which a requirement may be missed", f"{_DEVIATIONS} §3.5.1.3.1"),
    Constant("DEVIATION_ITERATIONS", "4", "Iterations before a valid solution is kept", f"{_DEVIATIONS} §3.5.1.3.1"),
    Constant("DEVIATION_MAX_ITERATIONS", None, "Iterations after which it gives up", f"{_DEVIATIONS} §3.5.1.3.1"),
    Constant("DAY_AHEAD_PRICE_MIN", "0", "Lowest day-ahead price, in €/MWh", _DAY_AHEAD),
    Constant("DAY_AHEAD_PRICE_MIN", "-500", "Lowest day-ahead price, in €/MWh", _DAY_AHEAD, "EUROPEAN_PRICE_LIMITS"),
    Constant("DAY_AHEAD_PRICE_MAX", "180.3", "Highest day-ahead price, in €/MWh", _DAY_AHEAD),
    Constant("DAY_AHEAD_PRICE_MAX", "3000", "Highest day-ahead price, in €/MWh", _DAY_AHEAD, "EUROPEAN_PRICE_LIMITS"),
)

# Thesis §5.1.6.3. Pumping (3) ranks with renewables, and hydro management units (UGH) with the rest.
PRIORITY = ("renewable", "cogeneration", "other")
OFFER_TYPES = {"3": "renewable", "10": "renewable", "2": "cogeneration", "16": "cogeneration", "1": "other"}
