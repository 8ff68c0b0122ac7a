"""The warehouse as the queries see it: stored tables only, without any model or any code of the reports."""

from dataclasses import dataclass
from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

from warehouse import views
from warehouse.catalogue import TABLES

MADRID = ZoneInfo("Europe/Madrid")
SRS, QUARTER_HOURS = date(2024, 11, 20), date(2022, 5, 24)
PENALTY = "regexp_matches(code, '^OP(OFF|RI|RRI|RS[SB]|E?INC)')"
_SHORTHANDS = {
    "offered": """
        SELECT 'reserve' AS market, day, period, period_minutes, direction, provider AS party, provider, block, mw,
               price, origin FROM reserve_offers
        UNION ALL SELECT 'afrr', day, period, period_minutes, direction, provider, provider, block, mw, price, origin
        FROM afrr_offers
        UNION ALL SELECT 'reserve', day, period, period_minutes, 'up', unit, zone, block, up_mw, price, origin
        FROM band_offers
        UNION ALL SELECT 'reserve', day, period, period_minutes, 'down', unit, zone, block, down_mw, price, origin
        FROM band_offers
        UNION ALL SELECT 'tertiary', day, period, period_minutes, direction, unit, coalesce(provider, zone, unit),
               block, mw, price, origin FROM tertiary_offers LEFT JOIN unit_parties USING (day, unit)""",
    "ree": "SELECT day, period, period_minutes, direction, name, value FROM series WHERE NOT grouped",
}


def hours_in(day):
    start, end = (datetime.combine(day + timedelta(days=ahead), datetime.min.time(), MADRID) for ahead in (0, 1))
    return round((end.timestamp() - start.timestamp()) / 3600)


def periods_in(day):
    return hours_in(day) * (4 if day >= QUARTER_HOURS else 1)


@dataclass
class BaseTables:
    warehouse: object
    days: list
    party: str | None = None
    own: tuple = ()
    """Every code that is the party's."""

    def __post_init__(self):
        self._connection, self._held = views.connect(self.warehouse, (), self.days), set()
        self._manifests = [self.warehouse.manifest(day) for day in (None, *self.days)]

    def _hold(self, sql):
        """Copy each table on first use, since most are asked many times."""
        for name in {*"".join(c if c.isalnum() or c == "_" else " " for c in sql).split()} - self._held:
            if name in _SHORTHANDS:
                self._held.add(name)
                self._hold(_SHORTHANDS[name])
                rows = f"FROM ({_SHORTHANDS[name]})" + " WHERE mw > 0" * (name == "offered")
                self._connection.execute(f"CREATE TABLE {name} AS {rows}")
            elif name in TABLES:
                self._held.add(name)
                stored = views.select_stored(self.warehouse, TABLES[name], self._manifests)
                self._connection.execute(f"CREATE TABLE {name} AS {stored}")

    def __call__(self, sql, *parameters):
        self._hold(sql)
        return self._connection.sql(sql, params=list(parameters) or None).pl().rows()

    def one(self, sql, *parameters):
        ((value,),) = self(sql, *parameters)
        return value

    @property
    def is_own(self):
        return f"party IN ({', '.join(map(repr, self.own))})" if self.own else "true"
