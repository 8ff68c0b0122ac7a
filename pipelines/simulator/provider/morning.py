"""The day is traded by the simulator's markets. The provider sees only its own part of it, and there is no I90."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from pathlib import Path
from random import Random

from pipelines.simulator.afrr import publication as afrr_publication
from pipelines.simulator.afrr.inputs import Inputs
from pipelines.simulator.afrr.results import true_results
from pipelines.simulator.afrr.settlement import settle
from pipelines.simulator.afrr.user_files import user_files
from pipelines.simulator.provider import scada, statements
from pipelines.simulator.provider.back_office import workbook
from pipelines.simulator.provider.regulation import regulate_day
from pipelines.simulator.publications.indicators import indicator_json
from pipelines.simulator.publications.user_tables import table_file
from pipelines.simulator.reserve import publication as reserve_publication
from pipelines.simulator.reserve.schedule import run_auctions
from pipelines.simulator.statement import Line, statement_file
from pipelines.simulator.tertiary import publication as tertiary_publication
from pipelines.simulator.tertiary import settlement as tertiary_settlement
from pipelines.simulator.tertiary.system_operator import faithful_record, trade_day

# In the first half of a month, so that both initial rounds settle it.
DAY, SEED = date(2026, 6, 9), 0
PROVIDER, BRP, UNITS = "S01", "SBRP9", ("SU004", "SU005")
INVENTED_CLOSE_OF_CLAIMS = date(2027, 5, 12)

Files = dict[str, bytes]


@dataclass(frozen=True, repr=False)
class Morning:
    setup: Files
    """What the provider writes once."""
    exports: Files
    public: Files
    lines: list[Line]
    """The statement that the rules give."""
    shortfall: statements.Mistake
    """In round C1 alone."""
    overcharge: statements.Mistake
    """In round C2 alone."""

    def statement(self, settlement_round: str, *, errors: bool = True) -> Files:
        right, wrong = {"C1": self.shortfall, "C2": self.overcharge}[settlement_round]
        lines = [wrong if errors and line == right else line for line in self.lines]
        return dict([statement_file(DAY, lines, settlement_round)])

    def write(self, folder: Path) -> None:
        """A folder for each kind of file."""
        kinds = {"setup": self.setup, "exports": self.exports, "public": self.public}
        for kind, files in (kinds | {"statements": self.statement("C1") | self.statement("C2")}).items():
            (folder / kind).mkdir(parents=True, exist_ok=True)
            for name, content in files.items():
                (folder / kind / name).write_bytes(content)


def simulate_morning() -> Morning:
    """The same bytes every time. The public files are free of errors."""
    auctions, trading = run_auctions(DAY, seed=SEED, errors=False), trade_day(DAY, seed=SEED)
    regulation = regulate_day(Random(f"regulation {SEED}"), DAY, PROVIDER, auctions)
    regulated = settle(regulation)
    activated = [e for e in tertiary_settlement.settle(trading.allocations, trading.prices) if e.unit in UNITS]
    lines = [
        *statements.reserve_lines(auctions, PROVIDER),
        *statements.afrr_lines(regulated, PROVIDER),
        *statements.tertiary_lines(activated),
    ]
    indicators = (
        reserve_publication.indicators(DAY, auctions)
        | tertiary_publication.indicators(trading, faithful_record(trading))
        | afrr_publication.indicators(true_results(DAY, regulation, regulated))
    )
    awards = {key: Decimal(auction.published.mw_by_provider.get(PROVIDER, 0)) for key, auction in auctions.items()}
    offers = [offer for offer in regulation.afrr_offers if offer.provider == PROVIDER]
    return Morning(
        setup=_setup() | user_files(DAY, Inputs(parameters=regulation.parameters)),
        exports=scada.export(Random(f"scada {SEED}"), DAY, regulation, PROVIDER)
        | workbook(DAY, awards, offers, activated),
        public={f"esios_{n}_{DAY:%Y%m%d}.json": indicator_json(n, values) for n, values in indicators.items()},
        lines=lines,
        shortfall=statements.short_reserve(lines),
        overcharge=statements.doubled_penalty(lines),
    )


def _setup() -> Files:
    month = DAY.replace(day=1)
    links = [("provider", PROVIDER, month, None, BRP), *(("unit", unit, month, PROVIDER, BRP) for unit in UNITS)]
    dates = [(month, "C5", "claims_close", INVENTED_CLOSE_OF_CLAIMS)]
    return (
        table_file("my_parties", PROVIDER, "code", [(PROVIDER,)])
        | table_file("party_map", PROVIDER, "kind,code,valid_from,provider,brp", links)
        | table_file("settlement_dates", f"{month:%Y%m}", "month,round,step,date", dates)
        | scada.mapping(PROVIDER)
    )
