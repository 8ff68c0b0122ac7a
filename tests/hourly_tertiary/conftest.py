from tests.tertiary.conftest import recompute

__all__ = ["recompute"]
