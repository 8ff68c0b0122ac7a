"""Merged into the one enum at the end."""

from transforms.evidence.codes import afrr, common, rcp, reserve, settlement, tertiary
from transforms.evidence.wording import Code

__all__ = ["afrr", "common", "rcp", "reserve", "settlement", "tertiary"]
_ALL = [code for kind in Code.__subclasses__() for code in kind]
CODES = {str(code): code for code in _ALL}
assert len(CODES) == len(_ALL)
