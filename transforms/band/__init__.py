"""The joint band auction (banda de regulación secundaria) before SRS: the older P.O. 7.2, §6 and annex I."""

from transforms.band.clearing import BandClearing, clear_band

__all__ = ["BandClearing", "clear_band"]
