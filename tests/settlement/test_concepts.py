from pipelines.procedures import codes_of
from pipelines.readers.text import plain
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
