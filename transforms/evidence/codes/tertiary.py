"""Merged into the one enum at the end."""

from transforms.evidence.wording import Code


class TertiaryDoubt(Code):
    pass


class TertiaryCause(Code):
    pass
