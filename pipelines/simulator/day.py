"""One simulated day: every market's publications, and the answers to check an audit against."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

from pipelines.simulator.afrr import simulate_afrr
from pipelines.simulator.hourly_day import HOURLY_MARKETS, YEAR
from pipelines.simulator.market_day import ExpectedFinding, Ledger, MarketDay
from pipelines.simulator.publications.i90 import I90Form, i90_zip
from pipelines.simulator.publications.indicators import INDICATOR_FORMS, IndicatorForm, Series
from pipelines.simulator.publications.sheets import Sheet
from pipelines.simulator.reserve import simulate_reserve
from pipelines.simulator.settlement.market import simulate_settlement
from pipelines.simulator.tertiary import simulate_tertiary

MARKETS = (simulate_reserve, simulate_tertiary, simulate_afrr, simulate_settlement)


@dataclass(frozen=True, repr=False)
class SimulatedDay:
    """``sheets`` and ``indicators`` carry the operator's errors; ``ledger`` is what the rules give."""

    day: date
    sheets: list[Sheet]
    indicators: dict[int, Series]
    ledger: Ledger
    expected_findings: list[ExpectedFinding]
    files: dict[str, bytes] = field(default_factory=dict)

    def __repr__(self) -> str:
        return f"<SimulatedDay {self.day}: {len(self.expected_findings)} expected findings>"

    def i90_zip(self, form: I90Form) -> bytes:
        """The day's I90, as a zip of CSV sheets or of one .xls book."""
        return i90_zip(self.day, self.sheets, form)

    def write(self, folder: Path, form: I90Form, *, indicator_form: IndicatorForm = "json") -> list[Path]:
        """Write the I90, a file per indicator and ``files`` into ``folder``; the I90's path comes first."""
        suffix, render = INDICATOR_FORMS[indicator_form]
        files = {folder / f"I90DIA_{self.day:%Y%m%d}.zip": self.i90_zip(form)}
        for indicator, values in sorted(self.indicators.items()):
            files[folder / f"esios_{indicator}_{self.day:%Y%m%d}{suffix}"] = render(indicator, values)
        files |= {folder / name: content for name, content in self.files.items()}
        folder.mkdir(parents=True, exist_ok=True)
        for path, content in files.items():
            path.write_bytes(content)
        return list(files)


def simulate_day(
    day: date, *, seed: int = 0, errors: bool = True, markets: Sequence[Callable[..., MarketDay]] | None = None
) -> SimulatedDay:
    """Simulate a day. The same arguments give the same bytes.

    With ``errors`` the operator makes a few mistakes; every other period is the same as without them.
    ``markets`` picks some of them, or gives one another size with ``functools.partial``.
    """
    if markets is None:
        markets = HOURLY_MARKETS if day.year == YEAR else MARKETS
    parts = [simulate(day, seed=seed, errors=errors) for simulate in markets]
    return SimulatedDay(
        day=day,
        sheets=[sheet for market in parts for sheet in market.sheets],
        indicators={number: values for market in parts for number, values in market.indicators.items()},
        ledger={entry: euros for market in parts for entry, euros in market.ledger.items()},
        expected_findings=[finding for market in parts for finding in market.expected_findings],
        files={name: content for market in parts for name, content in market.files.items()},
    )
