"""Where the user's amounts are unknown or only estimated, and why. A period of which nothing speaks is unknown."""

from collections.abc import Iterator

import polars as pl

from pipelines.overview.owner import Owner
from pipelines.overview.parts import Part, parts_on
from transforms.evidence import Doubt, is_firm, not_firm
from transforms.market_time import period_count
from transforms.rulebook import DayRules

SILENT, NO_PARTY = "silent", "no_party"
"""In place of a doubt: nothing that is loaded speaks of it, or none of the user's codes is of the kind it needs."""
GAPS = pl.Schema(
    {
        "day": pl.Date(),
        **dict.fromkeys(("service", "part", "level"), pl.String()),
        "main": pl.Boolean(),
        "period": pl.Int32(),
        "party": pl.String(),
        "doubt": pl.String(),
    }
)


def gaps_on(rules: DayRules, owner: Owner, ledger: pl.DataFrame, coverage: pl.DataFrame) -> pl.DataFrame:
    """A row for each part, period, party and doubt that keeps an amount from being firm."""
    told = pl.concat([ledger.rename({"code": "topic"}), coverage.filter(origin="computed")], how="diagonal")
    told = told.filter(pl.col("party").is_null() | pl.col("party").is_in(list(owner.everyone)))
    told = _by_period(told.select("topic", "party", "period", "period_minutes", not_firm()), rules)
    return _together(rules, [(part, _of_part(part, owner, told, rules)) for part in parts_on(rules)])


def nothing_known(rules: DayRules) -> pl.DataFrame:
    """The gaps of a day that has no results."""
    whole_day = _periods(rules).with_columns(doubt=pl.lit(str(Doubt.NOT_RUN)))
    return _together(rules, [(part, whole_day) for part in parts_on(rules)])


def _together(rules: DayRules, found: list[tuple[Part, pl.DataFrame]]) -> pl.DataFrame:
    def labelled() -> Iterator[pl.DataFrame]:
        for part, rows in found:
            labels = {"day": rules.day, "service": part.service, "part": part.name, "level": part.level}
            yield rows.with_columns(main=part.main, **{name: pl.lit(value) for name, value in labels.items()})

    return pl.concat([GAPS.to_frame(), *labelled()], how="diagonal_relaxed").cast(GAPS)


def _periods(rules: DayRules) -> pl.DataFrame:
    return pl.select(period=pl.int_range(1, period_count(rules.day, rules.period_minutes) + 1, dtype=pl.Int32))


def _by_period(told: pl.DataFrame, rules: DayRules) -> pl.DataFrame:
    """In the day's own periods: an hour stands for its quarters, and no period for all of them."""
    period, minutes, step = pl.col("period"), pl.col("period_minutes"), rules.period_minutes
    first = ((period - 1) * minutes // step + 1).fill_null(1)
    last = ((period * minutes - 1) // step + 1).fill_null(period_count(rules.day, step))
    spread = told.with_columns(period=pl.int_ranges(first, last + 1, dtype=pl.Int32)).explode("period")
    return spread.drop("period_minutes")


def _of_part(part: Part, owner: Owner, told: pl.DataFrame, rules: DayRules) -> pl.DataFrame:
    if not (parties := owner.levels[part.level]):
        # A share of the system's costs is no part of a provider's money unless it is a BRP too.
        return _periods(rules).with_columns(doubt=pl.lit(NO_PARTY)).filter(part.service != "other")
    topics = [(code, topic) for code in part.codes for topic in code.split("|")]
    told = told.join(pl.DataFrame(topics, ("code", "topic"), orient="row"), on="topic")
    key = ("party", "code", "period")
    asked = _periods(rules).join(pl.DataFrame({"party": sorted(parties)}), how="cross")
    asked = asked.join(pl.DataFrame({"code": part.codes}), how="cross")
    of_everyone = told.filter(pl.col("party").is_null()).drop("party")
    found = pl.concat([asked.join(told, on=key), asked.join(of_everyone, on=key[1:])])
    silent = asked.join(found, on=key, how="anti").select("period", "party", doubt=pl.lit(SILENT))
    doubted = found.filter(~is_firm()).select("period", "party", doubt=pl.col("doubts").str.split(" "))
    return pl.concat([silent, doubted.explode("doubt")]).unique()
