"""Statement lines in REE's layout."""

from tests.samples import settlement_file

DAY = "2026-06-27"
EIC = "18XTEST-------AB"


def line(stamp, unit, amount, code="DCRSS", *, hour="", quantity="", price="", signs=(1, 1), holder=EIC, segment="BS"):
    stamp = stamp if "/" in stamp else f"27/06/2026 {stamp}".strip()
    fields = {1: stamp, 2: hour, 3: unit, 4: quantity, 6: price, 8: amount, 11: segment, 17: holder, 20: code}
    fields[15], fields[16] = signs
    return "".join(f"{fields.get(position, '')};" for position in range(1, 25))


def load_statement(cuadre, lines, *, family="reganecuQH", name="C2", day="20260627", eic=EIC, status=0):
    return cuadre.load(f"{name}_{family}_{day}_{eic}", settlement_file(family, lines), status=status)


def quarters(unit, amount, code="DCRSS", **fields):
    return [line(f"00:{minute:02}", unit, amount, code, **fields) for minute in (0, 15, 30, 45)]
