"""Merged into the one enum at the end."""

from transforms.evidence.wording import Code


class ReserveDoubt(Code):
    pass


class ReserveCause(Code):
    pass
