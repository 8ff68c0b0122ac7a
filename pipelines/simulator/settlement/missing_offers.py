"""Reserve that was allocated but not offered as aFRR energy, in one quarter-hour (P.O. 14.4 §17.3)."""

from decimal import Decimal

from pipelines.simulator.readings import Readings
from pipelines.simulator.settlement.entries import ZERO, Entry, priced

KRES = Decimal("0.15")
KI = Decimal("1.5")
BACKUP_CODE = {"up": "OPRSSRES", "down": "OPRSBRES"}
ENERGY_CODE = {"up": "OPRSS", "down": "OPRSB"}


def backup(provider: str, direction: str, allocated_mw: Decimal, offered_mw: Decimal, price: Decimal) -> list[Entry]:
    """OPRSSRES or OPRSBRES (§17.3.1), at the reserve's marginal price."""
    return priced(provider, BACKUP_CODE[direction], "17.3.1", max(ZERO, allocated_mw - offered_mw), price, -KRES)


def standing_mw(offered_mw: Decimal, backup_mw: Decimal, readings: Readings) -> Decimal:
    """REOF, if the backup offer is used where no later one comes (P.O. 7.2 §3)."""
    return backup_mw if readings.get("BACKUP_OFFER") and not offered_mw else offered_mw


def energy(provider: str, direction: str, allocated_mw: Decimal, offered_mw: Decimal, price: Decimal) -> list[Entry]:
    """OPRSS or OPRSB (§17.3.2), at the reserve's marginal price."""
    return priced(provider, ENERGY_CODE[direction], "17.3.2", max(ZERO, allocated_mw - offered_mw), price, -KI)
