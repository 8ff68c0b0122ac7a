"""Words, numbers and dates in a report's language.

A report's own sentences are written in both languages where they are used. What the rules say is looked up in
`pipelines.spanish` by its code.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date, datetime
from decimal import ROUND_HALF_UP, Decimal

from pipelines.spanish import SPANISH_MARKS, in_spanish, notation, spanish
from pipelines.stages import CHECKS, CONCEPTS
from transforms.comparison import Check, Kind
from transforms.evidence import effect_of
from transforms.evidence.wording import PUBLISHED, capitalised
from transforms.market_time import MADRID, consecutive_runs

Number = Decimal | int | float
UNKNOWN = "—"
# The checks whose kind does not tell where their reference comes from.
_AGAINST_OWN_DATA = ("reserve_award", "tertiary_own_energy", "programme_pdbf", "programme_phf", "programme_phfc")
_AGAINST_ZERO = ("programme_changes", "generic_balance")


@dataclass(frozen=True)
class Language:
    code: str

    def __call__(self, english: str, translation: str) -> str:
        return translation if self.code == "es" else english

    def translated(self, english: str, codes: str | None) -> str:
        """A text of the rules. One that an earlier release stored without codes is quoted, and said to be English."""
        return self(english, "; ".join(in_spanish(codes)) or f"«{english}» (en inglés)")

    def sentence(self, english: str, codes: str | None) -> str:
        return capitalised(self.translated(english, codes))

    def cause(self, row: Mapping[str, str]) -> str:
        return self.sentence(row["cause"], row["cause_code"])

    def warning(self, english: str, doubts: str | None, *, to_load: bool = True) -> str:
        """A row's warning, which leaves out the doubts that only make its basis `published`."""
        said = " ".join(code for code in (doubts or "").split() if effect_of(code) != PUBLISHED)
        sentences = map(capitalised, in_spanish(said, to_load=to_load))
        return self(english, ". ".join(sentences) or self.translated(english, None))

    def term(self, group: str, word: str) -> str:
        """A status, a column's name or another fixed word."""
        return self(word, spanish("terms")[group].get(word, word))

    def notation(self, text: str) -> str:
        """A formula or a citation."""
        return self(text, notation(text))

    def check(self, name: str) -> str:
        """A check's name. The audit lists each Spanish one beside the code that SQL knows it by."""
        return self(name, spanish("names").get(name, [name])[0])

    def definition(self, check: Check) -> tuple[str, str]:
        """What it checks, and its rule."""
        _, description, rule = spanish("names")[check.name]
        return self(check.description, description), self(check.rule, rule)

    def reference(self, name: str, *, as_limits: bool = False) -> str:
        """Where the value that a check sets against REE's comes from. Often it is another figure of REE's."""
        kind = CHECKS[name].kind if name in CHECKS else None
        if name in _AGAINST_OWN_DATA:
            return self("by your own data", "según sus propios datos")
        if kind is Kind.CONSISTENCY and name not in _AGAINST_ZERO:
            return self("by REE's other figures", "según otras cifras de REE")
        if kind is Kind.BOUND and not as_limits:
            return self("the figure that sets the limit", "la cifra que fija el límite")
        return self("by the rules", "según la normativa")

    def concept(self, code: str) -> str | None:
        return self(CONCEPTS[code].description, spanish("names")[code]) if code in CONCEPTS else None

    def number(self, value: Number | None, decimals: int | None = 0) -> str:
        """With `decimals` None, as many as it has, up to six. What is not zero is never shown as zero."""
        if value is None:
            return UNKNOWN
        exact = Decimal(str(value))
        places = 6 if decimals is None else decimals
        step = Decimal(1).scaleb(-places)
        shown = exact.quantize(step, ROUND_HALF_UP)
        if exact and not shown:
            return f"< {self.number(step, places)}" if exact > 0 else f"> {self.number(-step, places)}"
        digits = f"{abs(shown).normalize() if decimals is None else abs(shown):,f}"
        return ("−" if shown < 0 else "") + self(digits, digits.translate(SPANISH_MARKS))

    def measure(self, value: Number | None, unit: str) -> str:
        """Up to three decimals; a price or an amount always shows its cents."""
        if value is None:
            return UNKNOWN
        shown = Decimal(str(value)).quantize(Decimal("0.001"), ROUND_HALF_UP) or value
        return self.number(shown, 2 if unit.startswith("€") and shown == round(shown, 2) else None)

    def euros(self, amount: Number | None) -> str:
        return UNKNOWN if amount is None else f"{self.number(amount, 2)}\N{NO-BREAK SPACE}€"

    def day(self, day: date) -> str:
        return self(day.isoformat(), f"{day:%d/%m/%Y}")

    def month(self, day: date) -> str:
        return self(f"{day:%Y-%m}", f"{day:%m/%Y}")

    def days(self, days: Iterable[date]) -> str:
        runs = (sorted(set(ends)) for ends in consecutive_runs(days))
        return ", ".join(self(" to ", " a ").join(map(self.day, run)) for run in runs)

    def direction(self, direction: str | None) -> str:
        return {"up": self("up", "a subir"), "down": self("down", "a bajar"), None: ""}[direction]

    def check_unit(self, name: str) -> str | None:
        unit = CHECKS[name].unit if name in CHECKS else None
        return self(unit, "ciclos") if unit == "cycles" else unit


def clock(instant: datetime, *, with_zone: bool = False) -> str:
    """Madrid time. The zone tells apart the two hours that repeat in October."""
    return instant.astimezone(MADRID).strftime("%H:%M %Z" if with_zone else "%H:%M")


LANGUAGES = {code: Language(code) for code in ("en", "es")}
