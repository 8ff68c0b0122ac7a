"""The secondary reserve auction since 2024-11-20 (P.O. 7.2 §5 and annex I)."""

from transforms.reserve.clearing import ReserveClearing, clear_reserve

__all__ = ["ReserveClearing", "clear_reserve"]
