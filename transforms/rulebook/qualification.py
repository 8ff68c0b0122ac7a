"""Constants of the qualification tests (pruebas de habilitación)."""

from transforms.rulebook.records import Constant


def _of(section: str, *constants: tuple[str, str, str]) -> list[Constant]:
    return [Constant(*constant, f"P.O. 3.8 {section}") for constant in constants]


_MFRR_RAMP = "The ramp whose change in power is the mFRR range"

CONSTANTS = (
    Constant("TEST_TOLERANCE", "0.02", "A test's tolerance, as a share of its largest declared MW", "Cuadre's choice"),
    *_of(
        "§4.1",
        ("CONTROL_TEST_MW", "5", "A new plant above this takes the production-control test"),
        ("CONTROL_VOLUNTARY_MW", "1", "A plant above this may take it by choice"),
        ("CONTROL_REPLACED_SHARE", "0.7", "Replacing more of the installed power needs that test"),
        ("CONTROL_ADDED_SHARE", "0.2", "Adding more to the maximum power needs that test"),
    ),
    *_of(
        "§4.2",
        ("CONTROL_REACH_SECONDS", "900", "A set-point is reached, or reported by telephone, in less"),
        ("CONTROL_VALID_SECONDS", "900", "REE keeps a set-point of reason 6 at least this long"),
        ("CONTROL_INVALID_SECONDS", "300", "REE keeps the set-point of reason 0 at least this long"),
    ),
    *_of(
        "§4.4",
        ("CENTRE_PENALTY_MONTH", "3", "The first month without a control centre that is penalised"),
        ("CENTRE_PENALTY_EUR", "60", "That penalty's fixed part, a month"),
        ("CENTRE_PENALTY_EUR_MW", "15", "Its part for each MW installed, a month"),
    ),
    *_of("§5.1, §6.1", ("TEST_REPEATS", "3", "Repeats of a test in a year without REE's leave")),
    *_of(
        "§5.2, §6.2",
        ("JOINT_TEST_MIN_MW", "1", "Units tested together add up to more than this"),
        ("JOINT_TEST_MAX_MW", "1000", "Units tested together add up to at most this"),
    ),
    *_of(
        "§5.3",
        ("AFRR_TEST_SECONDS", "300", "The time whose change in power is the aFRR reserve"),
        ("AFRR_TEST_DELAY_SECONDS", "60", "Longest delay of a response in the aFRR test"),
        ("AFRR_TEST_FAST_SECONDS", "75", "The time in which a resource-limited plant earns its whole range"),
    ),
    *_of("§5.3, §6.3", ("TEST_RESOURCE_SHARE", "0.25", "Share of its maximum that a resource-limited plant shows")),
    *_of(
        "§5.3, §6.4",
        ("UNTESTED_SHARE", "0.1", "Limit of a programming unit's untested power, as a share"),
        ("UNTESTED_MW", "30", "Limit of a programming unit's untested power"),
    ),
    Constant("MFRR_TEST_SECONDS", "900", _MFRR_RAMP, "Balance conditions art. 30.1.g"),
    Constant("MFRR_TEST_SECONDS", "750", _MFRR_RAMP, "P.O. 3.8 §6.3", since="SRS"),
    *_of("§6.3", ("RR_TEST_SECONDS", "1800", "The ramp whose change in power is the RR range")),
    *_of("§6.3, §7.3", ("TEST_HOLD_SECONDS", "900", "Shortest hold of a level in a test")),
    *_of(
        "§7.3",
        ("MINIMUM_HOLD_SECONDS", "3600", "Shortest hold of the new technical minimum"),
        ("MINIMUM_RETRY_WEEKS", "2", "Weeks to ask again after failing the technical-minimum test"),
    ),
    *_of(
        "annex II.1",
        ("CONTROL_TEST_DAYS", "3", "Days for REE to run the production-control test"),
        ("CONTROL_RESULT_DAYS", "3", "Working days for REE to give its result"),
    ),
    *_of(
        "annex II.2",
        ("TEST_RECEIPT_DAYS", "5", "Working days for REE to acknowledge a request for tests"),
        ("TEST_REVIEW_WEEKS", "5", "Weeks for REE to say whether it is complete"),
        ("TEST_INFORMATION_WEEKS", "4", "Weeks to send what it lacks"),
        ("TEST_TERM_MONTHS", "3", "Months from REE's consent to the end of the tests"),
        ("TEST_START_DAYS", "15", "The tests start at least this many days before that end"),
    ),
    *_of("annex II.3", ("MINIMUM_REVIEW_DAYS", "5", "Days for REE to check a request for a technical minimum")),
)
