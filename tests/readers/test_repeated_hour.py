import pytest

from tests.disputes.samples import EIC, line
from tests.readers.reading import read
from tests.samples import settlement_file

MERGED = 2


@pytest.mark.parametrize(
    ("lines", "periods"),
    [
        ("01:45,0 02:30,0 02:00,1 03:00,0", [8, 11, 13, 17]),
        ("02:00,S 02:00,N 02:15,S 02:15,N", [9, 13, 10, 14]),
        ("01:45,0 02:00,1 02:00,0 03:00,0", [8, 9, 13, 17]),
        ("03:00,0 02:00,1 02:00,0 01:45,0", [17, 13, 9, 8]),
        ("01:45,0 02:15,1,A 02:15,0,B", [8, 14, 10]),
        ("02:00, 02:45, 02:15, 03:00,", [9, 12, 14, 17]),
        ("02:00, 02:00, 02:15, 02:15, 02:30, 02:30, 02:45, 02:45,", [9, 13, 10, 14, 11, 15, 12, 16]),
        ("02:15,1,A 02:15,0,B", [MERGED] * 2),
        ("02:00, 02:00,", [MERGED] * 2),
        ("02:15,,A 02:00,,A 02:30,,B", [MERGED] * 3),
        ("01:45, 02:15, 01:45, 02:00,", [8, MERGED, 8, MERGED]),
    ],
    ids=[
        *("a flag", "other values", "the order outweighs the flag", "newest first", "a unit in each hour"),
        *("the clock turns back", "sorted by the clock", "no clue which flag is first", "two blocks or two hours"),
        *("one unit does not tell", "block after block"),
    ],
)
def test_the_two_hours_are_told_apart_only_where_the_lines_show_it(lines, periods):
    cells = [(*each.split(","), "A") for each in lines.split()]
    rows = [f"{line(f'25/10/2026 {clock}', unit, '1')[:-1]}{flag};" for clock, flag, unit, *_ in cells]
    tables, notices = read(f"C2_reganecuQH_20261025_{EIC}", settlement_file("reganecuQH", rows))
    assert tables["reganecu"]["period"].to_list() == periods
    assert ("reconciled together" in notices) == (MERGED in periods)
