"""The oracle's inputs: one row type per input table, with that table's columns. Times are aware."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from typing import Literal, NamedTuple

from pipelines.simulator.market_day import Direction

Category = Literal["PBA", "PC2", "PC3"]
State = Literal["ON", "OFF", "OFF_REE", "PRUEBAS"]
Mode = Literal["ACTIVO", "ERROR", "ALERTA", "MALA_RESPUESTA", "INACTIVO", "SIN_PARTICIPACION"]


class Program(NamedTuple):
    """``mw`` holds from ``time`` until the category's next row."""

    time: datetime
    provider: str
    category: Category
    mw: Decimal


class Offer(NamedTuple):
    day: date
    period: int
    direction: Direction
    provider: str
    block: int
    mw: Decimal
    price: Decimal


class Requirement(NamedTuple):
    day: date
    period: int
    direction: Direction
    mw: Decimal


class SystemCycle(NamedTuple):
    """Ptarget, positive upwards, and PICASSO's prices if it set them."""

    time: datetime
    target_mw: Decimal
    price_up: Decimal | None = None
    price_down: Decimal | None = None


class ProviderCycle(NamedTuple):
    """Pout; PaFRRset as sent in this cycle, positive upwards; REE's PTR; RESAUP and RESADW."""

    time: datetime
    provider: str
    state: State
    output_mw: Decimal
    mode: Mode | None = None
    setpoint_mw: Decimal | None = None
    ptr_mw: Decimal | None = None
    reserve_up_mw: Decimal | None = None
    reserve_down_mw: Decimal | None = None


class Parameter(NamedTuple):
    """PTROL and K2 are percentages, T_AT and T2 seconds, BTOLMAX, BTOLMIN and ATmin MW; K has no unit."""

    name: str
    valid_from: date
    value: Decimal


@dataclass(frozen=True, repr=False)
class Inputs:
    """Each field is named after its table. Rows come in any order, and may span several days."""

    provider_programs: Sequence[Program] = ()
    afrr_offers: Sequence[Offer] = ()
    afrr_system_cycles: Sequence[SystemCycle] = ()
    afrr_provider_cycles: Sequence[ProviderCycle] = ()
    parameters: Sequence[Parameter] = ()
    reserve_requirements: Sequence[Requirement] = ()

    def parameters_on(self, day: date) -> dict[str, Decimal]:
        return {row.name: row.value for row in sorted(self.parameters) if row.valid_from <= day}
