"""Which of a day's rows are the user's."""

from dataclasses import dataclass
from datetime import date

import polars as pl

from pipelines.mine import LEVELS, by_level
from pipelines.stages.workspace import Workspace


@dataclass(frozen=True)
class Owner:
    codes: set[str]
    levels: dict[str, set[str]]
    srs: bool

    @classmethod
    def on(cls, workspace: Workspace, day: date, codes: set[str]) -> "Owner":
        return cls(codes, by_level(workspace, day, codes), workspace.rules(day).since("SRS"))

    @property
    def everyone(self) -> set[str]:
        return self.codes.union(*self.levels.values())

    @property
    def unseen(self) -> set[str]:
        """Codes that no list and no file of the day has. What holds for everyone says nothing of them."""
        return self.codes.difference(*self.levels.values())

    def has(self, market: pl.Expr) -> pl.Expr:
        """Whether a row's `party` is the user's. Someone else's provider may have the code of one of their units.

        `market` is an entry's service, or the first word of a check.
        """
        regulators = ("provider", "zone")
        kinds = {
            ("reserve",): regulators if self.srs else ("unit", "zone"),
            ("afrr", "secondary", "ptr", "rcp"): regulators,
            ("tertiary", "rr", "restrictions", "deviation", "programme"): ("unit",),
            ("imbalance", "generic"): ("brp",),
        }
        cases = (pl.when(market.is_in(markets)).then(self._among(levels)) for markets, levels in kinds.items())
        return pl.coalesce(*cases, self._among(LEVELS)).fill_null(False)

    def _among(self, levels: tuple[str, ...]) -> pl.Expr:
        return pl.col("party").is_in(list(self.codes.union(*(self.levels[level] for level in levels))))
