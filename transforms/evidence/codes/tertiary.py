"""Merged into the one enum at the end."""

from transforms.evidence.wording import ESTIMATE, REMARK, UNKNOWN, WARNING, Code


class TertiaryDoubt(Code):
    TERTIARY_TEXT = "no tertiary rules from before SRS are held: the 2024 text, the nearest, was applied", REMARK
    HOURLY_TEXT = "hourly tertiary follows a 2016 account, and takes the symbols of the 2024 P.O. 14.4", REMARK
    DEVIATION_TEXT = "deviation management follows a 2016 account, and takes RR's symbols of P.O. 14.4", REMARK
    COUNTERFACTUAL = "counterfactual: a local clearing, while MARI sets the real tertiary result", ESTIMATE
    NO_TERTIARY_RESULT = "REE's tertiary offers, energy or prices are not loaded", UNKNOWN, "I90 sheets 15 and 07"
    NO_TERTIARY_OFFERS = "tertiary offers are missing", UNKNOWN, "I90 sheet 15, or the whole ladder in tertiary_offers"
    NO_TERTIARY_NEEDS = "a period's tertiary needs are not known", UNKNOWN, "I90 sheet 07 or tertiary_needs"
    NO_TERTIARY_PRICE = "tertiary energy has no price", UNKNOWN, "I90 sheet 30 or the price indicators"
    NO_TERTIARY_MEAN = "last month's mean price is not known", UNKNOWN, "I90 sheet 30 for that month"
    UNREAD_TERTIARY = "rows of sheet 07 are hourly, negative up, or neither TERPRO, TERDIR nor MER", UNKNOWN
    NOT_CLEARED = "the offers and needs loaded assign nothing of that kind", UNKNOWN
    NO_DIRECT_BOUND = "sheet 30 has no direct price, or no scheduled one that bounds it", UNKNOWN
    SHORT_LADDER = "the tertiary ladder is too short to price secondary energy", UNKNOWN
    PUBLISHED_NEEDS = "a clearing of published needs", ESTIMATE
    ESTIMATED_NEED = "the need is an estimate", ESTIMATE, "I90 sheet 07 and indicators 1891 to 1894"
    OFFERS_ALONE = "nothing shows that your offers are the whole market", ESTIMATE, "I90 sheet 15 or tertiary_needs"
    OTHER_ACTIVATION = "it depends on an activation that is not known", ESTIMATE, "the offers and needs before it"
    DIRECT_OVERLAP = "sheet 07 does not show how direct energy is split between QH0 and QH1", ESTIMATE
    MER_PRICE_UNSURE = "not all of the period's tertiary prices are known", ESTIMATE, "I90 sheet 30"
    MER_UNSURE = "exceptional energy is taken to be none", ESTIMATE, "I90 sheet 07 or tertiary_exceptional"
    MER_DISAGREES = "tertiary_exceptional disagrees with sheet 07, and counts in its place, for {}", WARNING
    UNPRICED_BLOCKS = "some blocks of sheet 15 have power but no price, and were left out", ESTIMATE
    OFFER_UNIT_READ = "sheet 15 is not headed MW, and was read as {}, as sheet 07 shows", REMARK
    OFFER_UNIT_UNSURE = "sheet 15 is not headed MW, and was read as MW, which sheet 07 does not confirm", ESTIMATE
    LIMITS_UNREAD = "tertiary offers are not cut by unavailability or limits (I90 sheets 12, 34 and 35)", REMARK
    LIMITS_UNUSED = "limits were not applied to the offers", ESTIMATE, "I90 sheets 02, 12, 34, 35 and the list of units"
    UNKNOWN_TECHNOLOGY = "blocks of unknown technology tie at the margin", ESTIMATE, "the list of units"
    STEADY_NEED = "each hour's tertiary energy was cleared as one steady need, so the checks allow a range", REMARK
    SECONDARY_RANGE = "tertiary's minutes are not known, so the price is a range", ESTIMATE, "tertiary_needs"
    SAFEGUARD = "at the safeguard price (P.O. 14.4 §10)", REMARK
    AT_DAY_AHEAD = "at the day-ahead price", REMARK
    PAST_MIDNIGHT = "a direct tertiary activation runs past midnight: its QH1 is settled on {}", REMARK
    BLOCKS_REJECTED = "some blocks fail validation: see {}.breach", WARNING
    NEEDS_SHORT = "some needs ran short of offers: see {}.outcome", WARNING
    NO_SESSION = "a session lacks offers or requirements", UNKNOWN, "deviation_offers and deviation_requirements"
    PART_SESSION = "an hour of the session is not known", ESTIMATE, "its deviation_offers and deviation_requirements"
    SMALL_CALL = "in deviation management, some hours ask for less than the {} MW of a call", WARNING
    NO_SOLUTION = "a session has no valid solution within DEVIATION_MAX_ITERATIONS", UNKNOWN


class TertiaryCause(Code):
    WENT_FURTHER = "REE went further up the ladder: a block was skipped, unavailable or limited"
    STOPPED_LOWER = "REE stopped lower on the ladder: a smaller need, or a block that is not published"
    TIED_BY_ARRIVAL = "tied at the marginal price: the order of arrival is not published"
    UNIT_SKIPPED = "skipped or cut short: by mistake, or for an unpublished minimum, link, limit or condition"
    UNIT_OUT_OF_ORDER = "activated out of merit order, or in place of a skipped unit"
    OTHER_SESSION = "assigned out of merit order, in place of a skipped unit, or in a session that was not loaded"
    DIRECT_WORSE = "the direct price is worse than the period's scheduled one"
    QH1_NEITHER = "QH1 is neither QH0's direct price nor its own scheduled one"
    SOURCES_DIFFER = "the indicator differs from sheet 30: one of them may have been revised"
    UNIT_WITHOUT_OFFER = "the unit had no offer"
    BEYOND_POWER = "activated beyond the power offered"
    BELOW_ASKED = "activated at a worse price than it asked: a local or security activation, or a wrong price"
    IN_THE_MONEY = "in the money but not activated: by mistake, or for an unpublished minimum, link or limit"
    PRICE_NOT_OFFERED = "no activated unit offered such a price"
    PRICE_TOO_CHEAP = "the offers up to REE's price cannot give the hour's energy"
    OTHER_START = "REE stopped lower on the tertiary ladder, or started from another point of it"
