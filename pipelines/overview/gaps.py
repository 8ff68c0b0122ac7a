"""Where the user's amounts are unknown or only estimated, and why. A period of which nothing speaks is unknown."""

from collections.abc import Iterator

import polars as pl

from pipelines.overview.owner import Owner
from pipelines.overview.parts import Part, parts_on
from transforms.afrr.settlement import CODES
from transforms.evidence import Doubt, backs_claim, first_reason, handed_on, is_firm, is_known, not_firm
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
        **dict.fromkeys(("doubt", "effect"), pl.String()),
        "has_entry": pl.Boolean(),
    }
)


def gaps_on(rules: DayRules, owner: Owner, ledger: pl.DataFrame, coverage: pl.DataFrame) -> pl.DataFrame:
    """A row for each part, period, party and doubt that keeps an amount from backing a claim.

    Its `effect` is `unknown`, `estimate` or `unconfirmed`.
    """
    entries = ledger.rename({"code": "topic"}).with_columns(has_entry=True)
    told = pl.concat([entries, coverage.filter(origin="computed")], how="diagonal")
    told = told.filter(pl.col("party").is_null() | pl.col("party").is_in(list(owner.everyone)))
    worst = pl.coalesce(not_firm(), handed_on())
    told = _by_period(told.select("topic", "party", "period", "period_minutes", "has_entry", worst), rules)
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

    doubt = pl.col("doubt")
    unknown = doubt.is_in([SILENT, NO_PARTY]) | ~is_known(doubt)
    effect = first_reason((unknown, "unknown"), (~is_firm(doubt), "estimate"), otherwise="unconfirmed")
    return pl.concat([GAPS.to_frame(), *labelled()], how="diagonal_relaxed").with_columns(effect=effect).cast(GAPS)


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
    found = found.with_columns(pl.col("has_entry").any().over(key))
    doubted = found.filter(~backs_claim()).select("period", "party", "has_entry", doubt=pl.col("doubts").str.split(" "))
    return pl.concat([silent, doubted.explode("doubt")], how="diagonal").unique()


def with_slack(gaps: pl.DataFrame, ledger: pl.DataFrame, afrr_periods: pl.DataFrame) -> pl.DataFrame:
    """Add `slack_eur`: how much the aFRR codes that were estimated at nothing may come to in that quarter-hour.

    They have no entry to carry a margin, so theirs is the quarter-hour's less its entries'.
    """
    key, margin = ("period", "party"), pl.col("margin_eur")
    of_entries = ledger.filter(pl.col("code").is_in(CODES["code"].implode()), basis="estimated")
    slack = (
        afrr_periods.select("period", margin, party="provider")
        .join(of_entries.group_by(key).agg(entries=margin.sum()), on=key, how="left")
        .select(*key, slack_eur=(margin - pl.col("entries").fill_null(0)).clip(0))
    )
    joined = gaps.join(slack, on=key, how="left", maintain_order="left")
    return joined.with_columns(pl.when(pl.col("part").is_in(["afrr", "real_time"])).then("slack_eur"))
