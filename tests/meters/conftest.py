from tests.cases.conftest import settle

__all__ = ["settle"]
