"""Each assumption, and what came of trying it."""

from dataclasses import dataclass, field
from enum import Enum, StrEnum


class Assumption(Enum):
    ANSWERS = "e·sios answers, and its firewall lets Cuadre through"
    TOKEN = "The token is accepted"
    ADDRESSES = "No indicator is refused to it"
    JSON_REFUSAL = "An indicator is refused without a token, by a 403 in JSON"
    TIMETABLE = "Indicators are out by REE's hour"
    LAYOUT = "An indicator's answer can be read"
    WINDOW = "It holds the day asked for and no other"
    AREA = "It has values for Spain"
    NO_HOLES = "The continuous series have every period, the last included"
    STEP = "Each series has the rulebook's step"
    UNIT = "Each series has the rulebook's unit"
    UPDATED_AT = "An answer says when its values were updated"
    HOURLY_AFRR = "aFRR energy is hourly on the last day before the SRS"
    LONG_DAY = "The repeated hour of a 25-hour day is told apart"
    NOT_YET = "An archive that is not out says so in a known way"
    OPEN_ARCHIVES = "An archive can be had without a token"
    UNIT_LIST = "The unit list (111) comes, and can be read"
    UNIT_CODES = "Its types, technologies and trades are known"
    CURVES = "The reserve curves (234) are out when due, and can be read"
    P48 = "p48cierre (107) is out when due, and can be read"
    AFRR_RESULTS = "liquicierresrs (203) is out when due, and can be read"
    AFRR_FIELDS = "It gives the accepted energies and their prices"
    I90 = "The I90 (34) is out after 90 days, and can be read"
    I90_SHEETS = "It has the sheets that results are computed from"
    I90_LAYOUTS = "Every sheet's layout is understood"
    I90_CODES = "Its codes are known"
    FIRST_ADVANCE = "Archive 2 is the advance A1, out within its month"
    THIRD_ADVANCE = "Archive 4 is the advance A3"
    CLOSE = "Archive 8 is the close C2, out when due, and can be read"
    FAMILIES = "It has the families that results are compared with"
    IMBALANCE_TERMS = "prdvdatos has the expected fields, and known labels"
    ISSUES = "REE's XML and the I90 say which issue they are"
    BOE_ANSWERS = "The BOE answers"
    BOE_XML = "A resolution comes as XML, with its procedures"
    BOE_REFERENCES = "It lists the later resolutions that amend it"
    BOE_PDF = "Its PDF has a text layer"
    BOE_SUMMARY = "A day's summary lists the CNMC's resolution"
    BOE_NO_ISSUE = "A day without an issue is a 404"


class Why(StrEnum):
    OFFLINE = "offline"
    NO_TOKEN = "ESIOS_API_KEY is not set"
    BAD_TOKEN = "the token was refused"
    MIRROR = "CUADRE_ESIOS_URL is set and CUADRE_BOE_URL is not"
    STOPPED = "the requests were stopped"
    BLOCKED = "its firewall, or a long Retry-After, told Cuadre to stop"
    NOTHING_TO_TRY = "nothing came to try it on"
    NOT_SAID = "the answer does not say"
    NO_ANSWER = "no usable answer"
    REFUSED = "refused"
    NOT_OUT = "not published"
    UNREADABLE = "it cannot be read"
    SOMETHING_ELSE = "it holds something else"
    LACKS = "it lacks"
    UNKNOWN = "not known"
    NOT_SO = "not so"


class Outcome(StrEnum):
    PASS = "pass"
    NOT_TRIED = "not tried"
    FAIL = "FAIL"


@dataclass(frozen=True)
class Trial:
    outcome: Outcome
    why: Why | None = None
    about: tuple[int | str, ...] = ()
    """Indicators, sheets, codes or a status. Text is shown only through the allow-list."""


@dataclass
class Trials:
    """An assumption may be tried on several things. The worst outcome is its own, and by default it is not tried."""

    made: dict[Assumption, list[Trial]] = field(default_factory=dict)
    private: list[str] = field(default_factory=list)
    """The readers' own messages, and unknown codes. They can quote a file, so they never go into the report."""

    def judge(self, assumption: Assumption, holds: bool, why: Why = Why.NOT_SO, *about: int | str) -> bool:
        self.made.setdefault(assumption, []).append(Trial(Outcome.PASS) if holds else Trial(Outcome.FAIL, why, about))
        return holds

    def fail(self, assumption: Assumption, why: Why, *about: int | str) -> None:
        self.judge(assumption, False, why, *about)

    def skip(self, assumption: Assumption, why: Why, *about: int | str) -> None:
        self.made.setdefault(assumption, []).append(Trial(Outcome.NOT_TRIED, why, about))

    def skip_untried(self, assumptions: list[Assumption], why: Why) -> None:
        for assumption in assumptions:
            self.made.setdefault(assumption, [Trial(Outcome.NOT_TRIED, why)])

    def worst(self, assumption: Assumption) -> list[Trial]:
        made = self.made.get(assumption) or [Trial(Outcome.NOT_TRIED, Why.NOTHING_TO_TRY)]
        outcome = max((trial.outcome for trial in made), key=list(Outcome).index)
        return [trial for trial in made if trial.outcome == outcome]

    def count(self, outcome: Outcome) -> int:
        return sum(self.worst(assumption)[0].outcome == outcome for assumption in Assumption)


OF_THE_BOE = [assumption for assumption in Assumption if assumption.name.startswith("BOE_")]
OF_ESIOS = [assumption for assumption in Assumption if assumption not in OF_THE_BOE]
