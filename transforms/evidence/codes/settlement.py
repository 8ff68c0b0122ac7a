"""Merged into the one enum at the end."""

from transforms.evidence.wording import Code


class SettlementDoubt(Code):
    pass


class SettlementCause(Code):
    pass
