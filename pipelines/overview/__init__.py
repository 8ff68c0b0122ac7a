"""The user's own money on some days: the one model behind `cuadre day` and the provider's report."""

from pipelines.overview.model import Overview, overview

__all__ = ["Overview", "overview"]
