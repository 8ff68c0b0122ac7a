"""P.O. 3.1: what a participant sends to REE, the chain of programmes, and the verdict on what was sent."""

from functools import partial

from warehouse.schema import INSTANT, INTEGER, Column, Table
from warehouse.tables.common import BY_PERIOD, BY_PERIOD_OR_DAY, DOUBTED, ORIGIN, UNIT
from warehouse.tables.kinds import choice, figure, flag, label, megawatts, text

_LIMIT = 1_000_000
_SIGNED = "Selling is positive, buying negative."
_MARKETS = "day_ahead auction continuous"
_SESSION = Column(
    "session",
    INTEGER,
    "The intraday auction. For continuous trades, the next auction, or any higher number after the last.",
    nullable=True,
    minimum=1,
    aliases=("sesión",),
)
_energy = partial(figure, unit="MWh", nullable=False, minimum=-_LIMIT, maximum=_LIMIT)
_power = partial(megawatts, nullable=True, minimum=-_LIMIT, maximum=_LIMIT)
_term = partial(figure, unit="MWh")

TABLES = (
    Table(
        "program_terms",
        "input",
        "What moved a unit's programme and only its owner knows. One row of 0 says that it had none of that term.",
        (
            *BY_PERIOD,
            UNIT,
            choice(
                "term",
                "`bilateral` includes French long-term rights. `outage` is a declared outage or deviation.",
                f"{_MARKETS} bilateral outage",
            ),
            _SESSION,
            _energy("mwh", f"Energy. {_SIGNED}", "energía"),
            flag(
                "confirmed",
                "False for trades that were annulled, or not confirmed in time.",
                "confirmada",
                default=True,
            ),
            ORIGIN,
        ),
        key=("day", "unit", "term", "session", "confirmed", "period"),
        replace_by=("unit", "term"),
    ),
    Table(
        "nominations",
        "input",
        "How a bidding unit's market result was split among its programming units (nominaciones).",
        (
            *BY_PERIOD,
            text("bidding_unit", "The bidding unit (unidad de oferta).", "unidad de oferta", "uo"),
            choice("market", "The market.", _MARKETS, "mercado", default="day_ahead"),
            _SESSION.but(description="The auction or the round."),
            UNIT.but(nullable=True, description="The programming unit. A row without one gives the market's result."),
            _energy("mwh", f"Energy; empty if none was nominated. {_SIGNED}", "energía", nullable=True),
            _energy("before_mwh", "Intraday: the unit's programme until then.", "programa previo", nullable=True),
            ORIGIN,
        ),
        key=("day", "bidding_unit", "market", "session", "unit", "period"),
        replace_by=("bidding_unit", "market", "session"),
    ),
    Table(
        "bilaterals",
        "input",
        "Nominations of physical bilateral contracts (contratos bilaterales).",
        (
            *BY_PERIOD,
            text("contract", "Any name for the contract.", "contrato"),
            text("seller", "The selling programming unit.", "vendedor"),
            text("buyer", "The buying one.", "comprador"),
            _energy("mwh", "What one party nominated, as a magnitude.", "energía").but(minimum=0),
            _energy(
                "other_mwh",
                "What the other did: the same in an indirect nomination, empty if not known.",
                "energía de la contraparte",
                nullable=True,
            ).but(minimum=0),
            ORIGIN,
        ),
        key=("day", "contract", "period"),
        replace_by=("contract",),
    ),
    Table(
        "breakdowns",
        "input",
        "A unit's programme by physical unit (desglose).",
        (
            *BY_PERIOD,
            UNIT,
            choice("program", "The programme that is broken down.", "PDBF PDVP PHFC P48", "programa", default="PHFC"),
            text("physical_unit", "The physical unit (unidad física).", "unidad física", "uf"),
            _energy("mwh", "Its programme. Generation is positive, consumption negative.", "energía"),
            ORIGIN,
        ),
        key=("day", "unit", "program", "physical_unit", "period"),
        replace_by=("unit", "program"),
    ),
    Table(
        "change_requests",
        "input",
        "Programme changes as they were sent to REE, to be validated. Those accepted belong in `program_changes`.",
        (
            *BY_PERIOD,
            text("request", "Any name, shared by the rows of both parties.", "solicitud"),
            UNIT,
            _energy("mwh", f"The change. {_SIGNED}", "energía"),
            Column("sent", INSTANT, "When the unit's participant sent it.", nullable=True, aliases=("enviada",)),
            ORIGIN,
        ),
        key=("day", "request", "unit", "period"),
        replace_by=("request",),
    ),
    Table(
        "unit_limits",
        "input",
        "The limits of a unit's programme, for nominations and programme changes. Generation is positive.",
        (
            *BY_PERIOD,
            UNIT,
            _power("max_mw", "Physical maximum; empty for that of REE's list.", "potencia máxima"),
            _power("min_mw", "Physical minimum: 0, or negative for a unit that consumes.", "potencia mínima"),
            _power("security_max_mw", "The maximum that REE set for security, if any.", "límite máximo"),
            _power("security_min_mw", "The minimum that it set.", "límite mínimo"),
            ORIGIN,
        ),
        key=("day", "unit", "period"),
        replace_by=("unit",),
    ),
    Table(
        "program_chain",
        "result",
        "Each step from the PDBF to the P48: all day for your own units, and for others where REE or a programme "
        "change moved them. An empty term is not known.",
        (
            *BY_PERIOD,
            UNIT,
            _term("day_ahead", "The day-ahead market's result."),
            _term("bilateral", "Bilateral contracts."),
            _term("pdbf", "The base programme."),
            _term("restrictions", "Both phases of the day-ahead restrictions."),
            _term("pdvp", "The provisional viable programme."),
            _term("auction", "Intraday auctions."),
            _term("continuous", "Continuous intraday trades."),
            _term("phfc", "The final programme."),
            _term("rr", "RR energy."),
            _term("tertiary", "Tertiary energy."),
            _term("real_time", "Real-time restrictions and border actions."),
            _term("outage", "Declared outages and deviations."),
            _term("given_change", "The programme change in `program_changes`."),
            _term("derived_change", "Where none is given: what the P48 leaves over. `doubts` are its own."),
            _term("p48", "The operating programme."),
            *DOUBTED,
        ),
        key=("day", "unit", "period"),
    ),
    Table(
        "validations",
        "result",
        "Your own nominations, breakdowns, programme changes and offers against the rules. "
        "What is invalid here is not an error of REE's, and is never a finding.",
        (
            *BY_PERIOD_OR_DAY,
            text("subject", "What was validated."),
            text("party", "The programming unit or provider."),
            label("item", "The bidding unit, contract, programme, request or direction."),
            figure("given", "What you sent or hold.", unit="MWh or MW"),
            figure("expected", "What the rules apply in its place, or ask for.", unit="MWh or MW"),
            choice("status", "The verdict.", "valid invalid not_checked"),
            label("cause", "Why it is invalid, or was not checked."),
            label("cause_code", "The same as codes."),
            text("rule", "The section that decides it."),
            *DOUBTED,
        ),
        key=("day", "subject", "party", "item", "period"),
    ),
)
