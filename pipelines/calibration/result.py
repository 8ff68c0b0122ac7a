"""A calibration of some days, and the files that would put it into effect."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from pathlib import Path

import polars as pl

from pipelines import exports
from pipelines.calibration.choices import Scored, score_choices
from pipelines.calibration.days import Split
from pipelines.calibration.parameters import RESPONSE, TOLERANCE, Bounded, bound
from pipelines.calibration.statements import EntryCode, Statements, entry_codes
from pipelines.disputes.history import why_not_current
from pipelines.errors import BadInputError
from pipelines.progress import Progress
from pipelines.readers.document import SIMULATED_MARK
from pipelines.stages import engine
from pipelines.stages.workspace import Workspace
from transforms.rulebook.choices import BY_NAME
from warehouse.catalogue import TABLES
from warehouse.store import Warehouse

_PARAMETER = ("name", "valid_from", "value", "party", "estimated")


@dataclass(frozen=True)
class Calibration:
    split: Split
    simulated: bool
    simulated_left_out: list[date]
    not_current: list[date]
    """Left out too: they have not been run since their inputs changed."""
    choices: list[Scored]
    bounds: list[Bounded]
    codes: list[EntryCode]
    parameters: pl.DataFrame
    """The rows to load. They include the user's own of the same names for other days, which a load would drop."""

    @property
    def statement_codes(self) -> pl.DataFrame:
        rows = [(one.entry_code, one.segment, one.code) for one in self.codes if one.code and not one.fails]
        return pl.DataFrame(rows, TABLES["statement_codes"].schema, orient="row")

    def write(self, folder: Path | str) -> list[Path]:
        """Save what there is to load. An earlier calibration's files go, so that none is loaded by mistake."""
        written = []
        for table, rows in (("parameters", self.parameters), ("statement_codes", self.statement_codes)):
            # The name is what keeps simulated values away from real days.
            stem = Path(folder) / f"{table}_{SIMULATED_MARK if self.simulated else 'calibrated'}_proposal"
            # A CSV file cannot hold a code that starts like a formula both safely and unchanged.
            plain = exports.to_csv(rows, for_spreadsheets=True) == exports.to_csv(rows)
            for suffix in (".csv", ".xlsx"):
                stem.with_suffix(suffix).unlink(missing_ok=True)
            if rows.height:
                written.append(stem.with_suffix(".csv" if plain else ".xlsx"))
                exports.save(rows, written[-1])
        return written


def calibrate(
    warehouse: Warehouse, days: list[date], progress: Progress, *, party: str | None = None, estimates: bool = False
) -> Calibration:
    workspace = Workspace(warehouse)
    held = sorted(day for day in set(days).intersection(warehouse.days()) if engine.has_inputs(workspace, day))
    real = [day for day in held if not workspace.draft(day).manifest.simulated]
    current = [day for day in real or held if not why_not_current(workspace, day)]
    if not current:
        place = f"{days[0]} to {days[-1]}" if days else str(warehouse.home)
        cause = "no day has current results. Run `cuadre run` on them" if held else "nothing is loaded. Load some days"
        raise BadInputError(place, f"{cause} first")
    split, statements = Split.of(current), Statements(workspace, current)
    bounds = [
        bound(group, workspace, current, whose, progress, estimate=estimates)
        for group, whose in ((TOLERANCE, None), (RESPONSE, party))
    ]
    if party is not None and not bounds[1].split.days:
        raise BadInputError("--party", f"no telemetry of {party} on those days has REE's mode")
    shown = {one.group.choice: one.reading for one in bounds if one.reading is not None}
    choices = [
        one if one.score.periods else replace(one, reading=shown.get(one.choice.name))
        for one in score_choices(workspace, statements, split, progress)
    ]
    own = workspace.draft(None).read("parameters").filter(simulated=not real)
    return Calibration(
        split,
        not real,
        sorted(set(held).difference(real or held)),
        sorted(set(real or held).difference(current)),
        choices,
        bounds,
        entry_codes(statements, progress),
        _parameters(choices, bounds, own),
    )


def _parameters(choices: list[Scored], bounds: list[Bounded], own: pl.DataFrame) -> pl.DataFrame:
    """A value holds from the first day examined: nothing is known of those before."""

    def rows(name: str, value: Decimal, days: list[date], party: str | None = None) -> Iterator[tuple[object, ...]]:
        same = own.filter(pl.col("party").eq_missing(pl.lit(party, pl.String)), name=name)
        yield from same.filter(~pl.col("valid_from").is_between(days[0], days[-1])).select(_PARAMETER).rows()
        yield name, days[0], value, party, name not in BY_NAME

    # A reading that no period tells was taken from its group's bounds, and falls with them.
    unsound = {one.group.choice for one in bounds if one.fails}
    sound = (one for one in choices if not one.fails and (one.score.periods or one.choice.name not in unsound))
    found = [rows(one.choice.name, Decimal(one.reading), one.days) for one in sound if one.reading is not None]
    found += [rows(*value, one.split.days, one.party) for one in bounds for value in (one.estimates or {}).items()]
    schema = {name: TABLES["parameters"].schema[name] for name in _PARAMETER}
    return pl.DataFrame([row for some in found for row in some], schema, orient="row").sort("name", "valid_from")
