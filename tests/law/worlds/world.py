"""What a world is: consecutive simulated days on which REE made no mistake, as files and as the euros due."""

from dataclasses import dataclass, field
from datetime import date, timedelta

from pipelines.simulator import indicator_json
from pipelines.simulator.clock import PERIODS_PER_HOUR, period_start
from pipelines.simulator.publications.i90 import i90_zip
from pipelines.simulator.publications.user_tables import table_file
from pipelines.simulator.statement import simulate_statement

ONE_DAY = timedelta(days=1)


@dataclass
class World:
    hours: dict[date, tuple[int, ...]]
    """The few hours of each day in which anything is recorded."""
    owners: dict[str, str] = field(default_factory=dict)
    """The BRP behind each code. A code that is not here stands alone."""
    files: dict[str, bytes] = field(default_factory=dict)
    due: dict[tuple[date, str], dict] = field(default_factory=dict)
    """The simulator's ledger, by day and round."""
    indicators: dict[int, list] = field(default_factory=dict)

    @property
    def days(self):
        return sorted(self.hours)

    @property
    def rounds(self):
        return sorted({name for _, name in self.due})

    def quarters(self, day):
        return [(hour - 1) * PERIODS_PER_HOUR + n for hour in self.hours[day] for n in range(1, PERIODS_PER_HOUR + 1)]

    def hour_starts(self):
        return [period_start(day, quarter) for day in self.days for quarter in self.quarters(day)[::PERIODS_PER_HOUR]]

    def table(self, name, day, header, rows):
        """A user's table of one day, unless it has no rows."""
        if rows := [(day, *row) for row in rows]:
            self.files |= table_file(name, day, f"day,{header}", rows)

    def sheets(self, day, sheets):
        self.files[f"I90DIA_{day:%Y%m%d}.zip"] = i90_zip(day, sheets, "csv")

    def publish(self, indicators):
        """Only the values of the world's hours."""
        hours = set(self.hour_starts())
        for number, values in indicators.items():
            if kept := [(start, value) for start, value in values if start.replace(minute=0) in hours]:
                self.indicators.setdefault(number, []).extend(kept)
                self.files[f"esios_{number}.json"] = indicator_json(number, self.indicators[number])

    def settle(self, day, ledger, *, settlement_round="C2", by_hour=lambda _code: False, parties=None):
        """Record what is due, and issue its correct statement. An hourly entry stands under its hour's number."""
        self.due[day, settlement_round] = ledger
        for hourly in (False, True):
            lines = {
                ((period - 1) * PERIODS_PER_HOUR + 1 if hourly else period, party, code): eur
                for (period, party, code), eur in ledger.items()
                if by_hour(code) == hourly and (parties is None or party in parties)
            }
            if lines:
                named = {party for _, party, _ in lines}
                issued = simulate_statement(
                    day, lines, named, settlement_round=settlement_round, hourly=hourly, errors=False
                )
                self.files[issued.name] = issued.content


def around_midnight(eve, hours):
    """The last hours of one day and the first of the next."""
    return World({eve: tuple(range(25 - hours, 25)), eve + ONE_DAY: tuple(range(1, hours + 1))})
