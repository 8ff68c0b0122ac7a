"""What a retailer holds: its programme and meters, and REE's public files. Every figure is invented."""

from datetime import date

from tests import samples
from tests.cases.inputs import QUARTERS, balance, table, without

DAY = "2025-04-02"


def retailer(day=DAY, programme=-600):
    """The unit SHOP of the BRP BSHOP, with no reading."""
    return without(balance(day, {}, programme=programme, units=("SHOP",), role="demand"), "meter_readings")


def published(name, **families):
    """Quarter-hourly liquicomun files of a round, the same all day."""
    stamps = [f"{date.fromisoformat(DAY):%d/%m/%Y};{hour};{quarter}" for hour in range(1, 25) for quarter in "1234"]
    return {
        f"{name}_{family}_20250401_20250430": samples.settlement_file(family, [f"{at};{value};" for at in stamps])
        for family, value in families.items()
    }


def months(columns, row):
    return table("demand_months", f"month,brp,{columns}", f"2025-04-01,BSHOP,{row}")


def points(columns, *rows, day=DAY):
    """SHOP's boundary meters, the same all day."""
    lines = (f"{period},SHOP,{row}" for row in rows for period in QUARTERS)
    return table("boundary_meters", f"period,unit,{columns}", *lines, day=day)
