"""Merged into the one enum at the end."""

from transforms.evidence.wording import Code


class AfrrDoubt(Code):
    pass


class AfrrCause(Code):
    pass
