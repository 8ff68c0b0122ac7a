import re

from pipelines.readers.text import plain
from pipelines.reference import codes_of
from pipelines.stages import CONCEPTS, STAGES
from transforms.rulebook.book import PARAMETER_NAMES
from transforms.rulebook.sections import SECTIONS, Status


def test_no_two_stages_define_a_code():
    assert len(CONCEPTS) == sum(len(stage.concepts) for stage in STAGES)


def test_no_two_parameters_differ_only_in_spelling():
    assert len({plain(name) for name in PARAMETER_NAMES}) == len(PARAMETER_NAMES)


def test_the_coverage_page_has_every_code_and_claims_none_for_what_is_missing():
    listed = {code for section in SECTIONS for code in codes_of(section)}
    assert listed == {code for code, concept in CONCEPTS.items() if concept.procedure == "14.4"}
    for section in SECTIONS:
        if section.status in (Status.MISSING, Status.NOTHING) and "can be given" not in section.note:
            assert not codes_of(section), section


def test_the_coverage_page_has_every_section_of_the_text(real):
    text = (real.parent / "rules" / "2024-po-14.4.md").read_text("utf-8").partition("## ANEXO I")[0]
    numbers = set(re.findall(r"(?m)^#* ?(\d{1,2}(?:\.\d{1,2})?)\.? [A-Z]", text))
    listed = [f"{section.number[1:]}." for section in SECTIONS]
    assert len(numbers) > 90
    assert [n for n in numbers if not any(s.startswith(f"{n}.") or f"{n}.".startswith(s) for s in listed)] == []
