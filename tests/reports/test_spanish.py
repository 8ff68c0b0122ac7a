from decimal import Decimal
from string import Formatter

import pytest

from pipelines.reports.language import LANGUAGES
from pipelines.spanish import code_rows, in_spanish, spanish
from pipelines.stages import CHECKS, CONCEPTS
from transforms.evidence import CODES, Doubt

ENGLISH, SPANISH = LANGUAGES["en"], LANGUAGES["es"]


def slots(*texts):
    """Which of a code's values the texts show."""
    fields = [field for _, field, _, _ in Formatter().parse(" ".join(filter(None, texts))) if field is not None]
    return {int(field or place) for place, field in enumerate(fields)}


def test_every_code_has_its_spanish_and_no_spanish_is_left_over():
    assert spanish("codes").keys() == CODES.keys()
    assert spanish("names").keys() == {*CHECKS, *CONCEPTS}


def test_a_translation_shows_the_same_values_and_remedy():
    for code, _, english, to_load, translation, to_load_spanish in code_rows().rows():
        assert slots(english, to_load) == slots(translation, to_load_spanish), code
        assert bool(to_load) == bool(to_load_spanish), code


def test_a_codes_values_are_written_as_in_spain():
    [gap] = in_spanish(Doubt.MISSING_CYCLES("1,200", "S 01", "2026-06-27"))
    assert "1.200" in gap and "S 01" in gap and "27/06/2026" in gap


@pytest.mark.parametrize("codes", [None, "nothing_published a_code_of_another_release"])
def test_a_text_without_known_codes_is_quoted_whole(codes):
    assert SPANISH.translated("It rained", codes) == "«It rained» (en inglés)"


@pytest.mark.parametrize(
    ("value", "decimals", "english", "spanish"),
    [
        (Decimal("-1234567.885"), 2, "−1,234,567.89", "−1.234.567,89"),
        (Decimal("1200.500000"), None, "1,200.5", "1.200,5"),
        (1000, None, "1,000", "1.000"),
        (Decimal("0.0004"), 3, "< 0.001", "< 0,001"),
        (0, 2, "0.00", "0,00"),
        (None, 2, "—", "—"),
    ],
)
def test_numbers(value, decimals, english, spanish):
    assert (ENGLISH.number(value, decimals), SPANISH.number(value, decimals)) == (english, spanish)
