"""What the warehouse can refuse, in words fit to show a user."""


class WarehouseError(Exception):
    """The warehouse cannot be opened, read or written as asked."""


class ConcurrentChangeError(WarehouseError):
    """Another process committed the same day first; redo the work on its version."""


class QueryError(WarehouseError):
    """A query is not valid, or is not read-only."""
