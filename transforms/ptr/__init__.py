"""The real-time programme (PTR): P.O. 7.2 annex II."""

from transforms.ptr.ramps import ramp_programmes

__all__ = ["ramp_programmes"]
