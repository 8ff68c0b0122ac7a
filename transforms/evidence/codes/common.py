"""Every doubt that a result can carry, with its effect and what to load to remove it."""

from transforms.evidence.wording import ESTIMATE, PUBLISHED, REMARK, UNCONFIRMED, UNKNOWN, WARNING, Code


class Doubt(Code):
    AS_PUBLISHED = "it rests on REE's published quantity or price", PUBLISHED
    AMENDED = "not implemented, and may change this result: {}", WARNING
    NOTHING_PUBLISHED = "nothing published", UNKNOWN
    NOT_RECOMPUTED = "not recomputed", UNKNOWN
    NO_SHEET = "I90 sheet {} is not loaded", UNKNOWN
    NO_INDICATORS = "REE's value is not loaded (indicator {})", UNKNOWN
    NO_ROWS = "{0} does not cover it", UNKNOWN, "{0}"
    REPLACED = "your rows take the place of the party's published ones, and leave this period out", UNKNOWN
    ASSUMED_NONE = "the day is declared complete, so {0} is taken to be none", ESTIMATE, "{0} (a row of 0 for none)"
    NOT_THE_MARKET = "the offers loaded cannot be the whole market", UNKNOWN, "everyone's offers, or REE's result"
    LONE_LADDER = "cleared on one party's offers, which are not the market", ESTIMATE, "everyone's offers"
    USERS_LADDER = "your offers are taken for the whole market", UNCONFIRMED, "REE's result, or complete_days"
    PART_MONTH = "not every day of last month has prices", ESTIMATE, "I90 sheet 30 for that month"
    ON_MONTHLY_MEAN = "at last month's mean price", REMARK
    NOT_IN_FORCE = "{} was not used: the rules of this day do not take it", WARNING
    UNUSED_COLUMNS = "the rules of this day do not use these columns of {}: {}", WARNING
    UNMATCHED = "{} names what nothing else loaded for the day has, so it was not applied: {}", WARNING
    SAME_FOR_EVERYONE = "these parameters are the same for every party, so a party's own was not applied: {}", WARNING
    USER_REPLACES = "a user's rows take the place of published ones in {}", REMARK
    UNLINKED_CODES = "some codes are not linked (see unmapped_codes)", UNKNOWN, "party_map"
    LATER_LIST = "the list of units of {} stood in for the day's own", REMARK
    SAME_CODE = "a zone with the same code as a provider was taken to be that provider", REMARK
    GROUPED = "indicator {} is by the hour and was not used: e·sios adds up quarter-hours", UNKNOWN, "it ungrouped"
    TRANSITIONAL = "an estimate", ESTIMATE
