"""Merged into the one enum at the end."""

from transforms.evidence.wording import ESTIMATE, UNKNOWN, WARNING, Code

_OFFERS, _PRICES = "afrr_offers or I90 sheet 38", "price_up and price_down"
_LADDER = "or the target and everyone's offers"


class AfrrDoubt(Code):
    NO_TELEMETRY = "there is no aFRR telemetry", UNKNOWN, "afrr_provider_cycles"
    TELEMETRY_GAP = "the telemetry has gaps (see telemetry_faults)", UNKNOWN, "the missing cycles"
    NOT_EVERY_PROVIDER = "not every provider is known", UNKNOWN, "everyone's telemetry, and I90 sheet 38"
    NO_AFRR_RESULT = "REE's aFRR results are not loaded", UNKNOWN, "I90 sheet 37, liquicierresrs or liquicomun"
    NO_AFRR_OFFERS = "the aFRR offers are not loaded", UNKNOWN, _OFFERS
    NO_EARLIER_OFFERS = "the offers of the period before are not loaded", UNKNOWN, _OFFERS
    NO_OFFER_BOUNDS = "no offer bounds the price", UNKNOWN
    NO_MODE = "there is no mode", UNKNOWN, "the mode column, or the parameters {}"
    NO_MODE_TO_COMPARE = "there is no mode to compare", UNKNOWN, "the mode column and REE's parameters"
    NO_MERIT_ORDER = "there is no activation to compare", UNKNOWN, "I90 sheet 38, target_mw and {}"
    NO_CYCLE_PTR = "there is no PTR", UNKNOWN, "ptr_mw or provider_programs"
    NO_SETPOINT = "there is no set-point", UNKNOWN, f"setpoint_mw, {_LADDER}"
    NO_CYCLE_PRICE = "there is no price", UNKNOWN, f"{_PRICES}, {_LADDER}"
    NO_TARGET_SIDE = "the direction of the target is unknown", UNKNOWN, "target_mw"
    NO_TARGET = "the aFRR target cannot be computed from the frequency", UNKNOWN, "{}"
    NO_REAL_RESERVE = "there is no real reserve for its penalty", UNKNOWN, "{}"
    AGAINST_SETPOINTS = "the offers loaded contradict the set-points given", UNKNOWN, "everyone's offers"
    AGAINST_PRICES = "the offers loaded contradict the prices given", UNKNOWN, "everyone's offers"
    BELOW_REQUIREMENT = "the offers loaded fall short of the reserve requirement", UNKNOWN, "everyone's offers"
    CYCLES_NOT_LOADED = "some quarter-hours of cycles are not loaded (see telemetry_faults)", UNKNOWN

    FILTERS_RESUMED = "the filters' starting state is assumed", ESTIMATE, "the telemetry before this quarter-hour"
    OFFER_ASSUMED = "no offer is assumed in or beside this quarter-hour", ESTIMATE, _OFFERS
    STATES_ASSUMED = "providers without telemetry are taken to be ON", ESTIMATE, f"setpoint_mw, {_PRICES}"
    THRESHOLD_ASSUMED = "the bad-response threshold is assumed", ESTIMATE, "mode, or the requirement and I90 sheet 38"
    INTEGRAL_ASSUMED = "the start or the limit of the master regulator's integral is assumed", ESTIMATE, "target_mw"
    SIDE_ASSUMED = "the target is taken to have no direction", ESTIMATE, "target_mw"
    LIMIT_ASSUMED = "the real reserve rests on one of its two limits", ESTIMATE, "both, or the reserve itself"
    MAYBE_UNPRICED = "something may be due in cycles with no known price", ESTIMATE, f"{_PRICES}, and the offers"
    MODE_AGAINST_STATE = "the mode and the state contradict each other, and the state was followed", ESTIMATE
    LOCAL_CYCLE_PRICE = "priced locally, although PICASSO set the price unless it was disconnected", ESTIMATE, _PRICES
    SHEET_37_ROUNDED = "I90 sheet 37 gives the energy to one decimal", ESTIMATE, "liquicierresrs or the telemetry"
    ROUNDED_TO_NOTHING = "liquicierresrs prices an energy that it rounds to zero", ESTIMATE, "the telemetry"
    MEAN_AFRR_PRICE = "the price is the system's mean, or the ladder's at mean power", ESTIMATE, "liquicierresrs"

    BEYOND_THE_LADDER = "the target exceeds all the offers loaded, so the ladder may be incomplete", WARNING
    MISPRICED_LADDER = "the set-points come from offers that do not give the prices loaded", WARNING, "setpoint_mw"
    UNOFFERED_SETPOINTS = "there are set-points with no offer behind them, which do not count as activations", WARNING
    MISSING_CYCLES = "cycles missing in telemetry gaps: {} in all, first {} from {}. See telemetry_faults", WARNING
    OFF_GRID = "stamps off the 4-second grid, not used: {} in all, first {} from {}. See telemetry_faults", WARNING


class AfrrCause(Code):
    OTHER_MODE = "REE put the provider in another mode"
    ACCEPTED_LESS = "REE accepted less than the telemetry gives"
    ACCEPTED_MORE = "REE accepted more than the telemetry gives"
    OTHER_CYCLE_PRICES = "other cycle prices, or a block not paid its own price"
    CHARGED_MORE = "REE charged more than the telemetry gives"
    CHARGED_LESS = "REE charged less than the telemetry gives"
    OTHER_THRESHOLD = "other parameters, or another threshold: see afrr_response"
    OTHER_SETPOINTS = "REE's set-points are not the merit order's: see afrr_setpoints"
    NOT_THE_LAST_BLOCK = "REE's cycle prices are not those of the last block that the merit order assigns"
    ENERGY_WITHOUT_OFFER = "energy with no offer"
    ENERGY_BEYOND_OFFER = "more energy than the offer can deliver"
    WORSE_THAN_OFFERED = "a worse price than any block asked for"
    PRICE_BEYOND_LADDER = "a price beyond the whole ladder"
