"""Merged into the one enum at the end."""

from transforms.evidence.wording import ESTIMATE, REMARK, UNCONFIRMED, UNKNOWN, WARNING, Code


class ReserveDoubt(Code):
    NO_RESERVE_OFFERS = "the reserve's offers are missing", UNKNOWN, "I90 sheet 13, reserve_offers or band_offers"
    NO_REQUIREMENT = "the reserve's requirement is missing", UNKNOWN, "indicators 630, 631 or reserve_requirements"
    NO_RESERVE_PRICE = "REE's price of reserve is missing", UNKNOWN, "indicator 634 and, since SRS, 2130"
    SHEET_05_EXCERPT = "I90 sheet 05 holds only some of the parties", ESTIMATE, "the whole sheet"
    MAY_HAVE_STOPPED = "REE may lawfully have stopped at a lower price", ESTIMATE, "indicators 632, 633 or sheet 05"
    NO_STOP_ASSUMED = "cleared to your requirement, although REE may stop within 10 %", UNCONFIRMED, "REE's result"
    ROUNDED_LADDER = "the offers' prices came rounded, which blurs the closing blocks", ESTIMATE
    VOLUME_ADOPTED = "cleared against REE's own volume, as the rule by which it stops is not public", UNKNOWN
    CURVE_HIDES_BLOCKS = "REE may have skipped an indivisible block, which the curve hides", UNKNOWN, "I90 sheet 13"
    OTHER_RESERVE_HELD = "REE assigned another volume of reserve than the recomputed one", ESTIMATE, "I90 sheet 05"
    SHEET_28_SIGN = "sheet 28 is read as reserve taken off the provider; no real statement has confirmed it", WARNING
    RESERVE_REJECTED = "some blocks fail validation and were rejected: see {}", WARNING
    RESERVE_SHORTAGE = "some reserve auctions ran short of offers: see reserve_prices.outcome", WARNING
    UNZONED_UNITS = "units of unknown zone were taken as zones of their own", ESTIMATE, "their zone in party_map"
    LATER_ZONES = "zones are from a later list of units, and may have differed", ESTIMATE, "the day's in party_map"
    NO_BAND_REDUCTIONS = "band given back may not be counted", ESTIMATE, "I90 sheet 28"
    NO_BAND_MERIT = "what keeps a zone's ratio after a reduction needs a cleared band that agrees with REE's", ESTIMATE
    ASSUMED_FACTOR = "the band is paid with no factor of 0.25, as in 2024", ESTIMATE, "indicator 899 or parameters"
    FACTOR_FROM_COST = "the quarter-hour band is paid MW × €/MW × {}, as indicator 899 shows", REMARK
    HOURLY_BAND_RULES = "no quarter-hour band rules are held: the hourly ones applied", REMARK
    NO_BAND_SIZE_LIMIT = "blocks of band have no size limit where RSBANmax or RSBANmin is not set", REMARK
    AT_WEEKS_HIGHEST = "at the highest price of the same hour on the days before", REMARK
    PART_WEEK = "some of the days before have no price of band", ESTIMATE, "indicator 634 for that week"
    MAY_HAVE_A_PRICE = "the period may have had a marginal price", ESTIMATE, "indicator 634, or 632 and 633"
    BAND_OFFERS_UNCHECKED = "before SRS, see band_blocks.breach", UNKNOWN
    BAND_ROW_DIVISIBILITY = "I90 sheet 13, row {}: its divisibility is not Divisible or Indivisible", UNKNOWN
    BAND_ROW_REPEATED = "I90 sheet 13, row {}: its block appears twice", UNKNOWN
    BAND_ROW_TWO_PRICES = "I90 sheet 13, row {}: its block has one price up and another down", UNKNOWN
    BAND_SHEET_QUARTERS = "I90 sheet 13 is by quarter-hour, and the day's periods are hours", UNKNOWN


class ReserveCause(Code):
    JUST_OUTSIDE_BAND = "outside the band by less than 1 MW: probably rounding"
    BELOW_BAND = "below the band: a shortage of offers, or a requirement lowered later"
    ABOVE_BAND = "above the band: a large closing block, or a requirement raised later"
    LOW_REQUIREMENT = "the requirement itself was below the minimum"
    LOW_VOLUME = "the volume was below the minimum by more than the margin"
    RESERVE_EDITED = "a user's offers replaced some of the published ones"
    RESERVE_OTHER_VOLUME = "REE allocated another volume, so another block set the price"
    RESERVE_PRICE_UNOFFERED = "REE's price is not that of any block offered"
    RESERVE_PRICE_HIGH = "REE's price is that of a dearer block than the requirement needed"
    BAND_PRICE_HIGH = "REE's price is that of a dearer block: it may have refused some for security"
    RESERVE_PRICE_LOW = "REE's price is below that of the dearest block needed"
    RESERVE_BEYOND_LADDER = "REE allocated more than the offers held add up to"
    RESERVE_ROUNDING = "the closing blocks were rounded differently"
    RESERVE_WENT_ON = "REE went on assigning after the requirement was met"
    RESERVE_STOPPED = "REE stopped although there were offers left"
    RESERVE_PART_INVALID = "part of the party's offer fails validation"
    RESERVE_NO_OFFER = "REE allocated reserve to a provider with no offer"
    BAND_NO_OFFER = "REE allocated band to a unit with no offer, perhaps by MER"
    RESERVE_BEYOND_OFFER = "REE allocated more than the party offered"
    SHEET_05_TOTAL = "sheet 05 does not add up to REE's own total"
    RESERVE_ARRIVAL = "an indivisible block at the marginal price: arrival order, which is not published, may decide it"
    RESERVE_LARGER_TOTAL = "REE allocated a larger total than the rules give"
    RESERVE_PASSED_OVER = "a block cheaper than the marginal price was passed over"
    BAND_PASSED_OVER = "a block below the marginal price was passed over, perhaps for security or unavailability"
    RESERVE_SHARED = "the blocks at the marginal price were shared differently"
    RESERVE_DEARER_BLOCK = "a block dearer than the marginal price was assigned"
    BAND_OFF_RATIO = "REE assigned band that the zone's up/down ratio holds back"
    RESERVE_COST_QUARTER = "a quarter of it: a factor of 0.25 was applied"
    RESERVE_COST = "the cost is not the published volume times the published price"
    BAND_COST = "the cost is not the published band times the published price; it may include reductions or MER"
    NOT_A_REDUCTION = "sheet 28 is not a reduction of the reserve in sheet 05; its ledger entry is in doubt"
    RESERVE_ACCEPTED = "REE accepted an invalid offer"
    RESERVE_UNQUALIFIED = "the provider is not qualified"
    RESERVE_OVER_QUALIFIED = "the offer exceeds the provider's qualified reserve"
    RESERVE_MANY_BLOCKS = "the offer has too many blocks"
    RESERVE_MANY_INDIVISIBLE = "the offer has more than one indivisible block"
    RESERVE_VARIES = "the offer differs between the quarter-hours of its hour"
    RESERVE_SMALL_BLOCK = "the block is below the minimum size"
    RESERVE_MW_STEP = "the block is not a whole number of MW"
    RESERVE_PRICE_STEP = "the price is finer than a cent"
    RESERVE_PRICE_LIMITS = "the price is outside the technical limits"
    BAND_ABOVE_MAX = "the block is above RSBANmax"
    BAND_BELOW_MIN = "the block is below RSBANmin"
    BAND_MANY_ZONES = "the unit is offered in more than one zone"
