"""Constants of the system's reserve needs. The secondary minimums are with the auction's."""

from transforms.rulebook.records import Constant

_PRIMARY = "P.O. 1.5 §4.1"
_ENTSOE = "ENTSO-E's advice, to which P.O. 1.5 §4.2 refers, from the 2016 thesis §3.4.1.2"
_TERTIARY = "P.O. 1.5 §4.3; the same in the 2016 thesis §4.1.1"
_COVER = "P.O. 1.5 §4.3"

CONSTANTS = (
    Constant("PRIMARY_E", None, "E, the energy that Spain produced the year before, in TWh", _PRIMARY, "SRS"),
    Constant("PRIMARY_ET", None, "ET, the same for the whole synchronous area, in TWh", _PRIMARY, "SRS"),
    Constant("PRIMARY_RPT", None, "RPT, the synchronous area's primary reserve, in MW", _PRIMARY, "SRS"),
    Constant("PRIMARY_FULL_MHZ", "200", "Deviation at which all primary reserve is due", _PRIMARY, "SRS"),
    Constant("PRIMARY_FIRST_SHARE", "0.5", "Share of it that is due first", _PRIMARY, "SRS"),
    Constant("PRIMARY_FIRST_SECONDS", "15", "Time in which that share is due", _PRIMARY, "SRS"),
    Constant("PRIMARY_FULL_SECONDS", "30", "Time in which all of it is due", _PRIMARY, "SRS"),
    Constant("SECONDARY_A_MW", "10", "a, in the advised reserve √(a × demand + b²) − b", _ENTSOE),
    Constant("SECONDARY_B_MW", "150", "b, in the same", _ENTSOE),
    Constant("SECONDARY_DOWN_SHARE", "0.4", "Least advised reserve down, over that up", _ENTSOE),
    Constant("LARGEST_LOSS_MW", None, "Largest loss of production that a single failure causes", _TERTIARY),
    Constant("TERTIARY_DEMAND_SHARE", "0.02", "Share of forecast demand that is added to that loss", _TERTIARY),
    Constant("TERTIARY_DOWN_SHARE", "0.4", "Least tertiary reserve down, over that up", _TERTIARY),
    Constant("COVER_SHARE", "0.99", "Share of the time in which reserve must cover the imbalance", _COVER, "SRS"),
    Constant("COVER_HISTORY_MONTHS", "12", "Length of the record of imbalances", _COVER, "SRS"),
    Constant("COVER_AGE_MONTHS", "6", "Longest time since that record ended", _COVER, "SRS"),
    Constant(
        "SUCCESSIVE_LOSS_MW",
        None,
        "Loss by successive failures or delays that has a probability of 5 % or more",
        "P.O. 1.5 §4.4",
        "SRS",
    ),
)

# Cuadre's judgement. The range spans less than a factor of four, so it tells MW from a quarter-hour's MWh.
PLAUSIBLE_DEMAND_MW = (13_000, 50_000)
