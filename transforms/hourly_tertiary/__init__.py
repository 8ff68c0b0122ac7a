"""The tertiary market by the hour, as the 2016 thesis gives P.O. 7.3, and the secondary energy priced on its ladder."""

from transforms.hourly_tertiary.clearing import clear_hourly_tertiary
from transforms.hourly_tertiary.secondary import price_secondary_energy

__all__ = ["clear_hourly_tertiary", "price_secondary_energy"]
