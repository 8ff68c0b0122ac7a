"""aFRR energy, cycle by cycle: P.O. 7.2 §6, §9 and annex III, and P.O. 14.4 §7."""

from transforms.afrr.day import AfrrDay, settle_afrr

__all__ = ["AfrrDay", "settle_afrr"]
