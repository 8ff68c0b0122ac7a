"""The reserve that the system needs (P.O. 1.5)."""

from functools import partial

from warehouse.schema import INTEGER, MILLIONTHS, Column, Table
from warehouse.tables.common import BASIS, BY_DIRECTION, BY_PERIOD, DAY, DOUBTED
from warehouse.tables.kinds import choice, megawatts

_given = partial(megawatts, nullable=True, maximum=100_000)

TABLES = (
    Table(
        "system_forecasts",
        "input",
        "The peninsula's forecasts and programmes (previsiones), as mean power, for the reserve needs. "
        "An empty cell is taken from REE's indicators or from `parameters`.",
        (
            *BY_PERIOD,
            _given("demand_mw", "Forecast demand.", "demanda prevista"),
            _given("programmed_demand_mw", "Demand in the PDVP, or in a later programme.", "demanda programada"),
            _given("wind_mw", "Forecast wind production.", "eólica prevista"),
            _given("programmed_wind_mw", "Wind in that programme.", "eólica programada"),
            _given("solar_mw", "Forecast solar production, photovoltaic and thermal.", "solar prevista"),
            _given("programmed_solar_mw", "Solar in that programme.", "solar programada"),
            _given("largest_loss_mw", "The period's LARGEST_LOSS_MW.", "pérdida máxima", "fallo simple"),
            _given("successive_loss_mw", "The period's SUCCESSIVE_LOSS_MW.", "fallos sucesivos"),
        ),
        key=("day", "period"),
    ),
    Table(
        "system_imbalances",
        "input",
        "The record of the peninsula's imbalances (desequilibrios) by quarter-hour, for the 99 % rule.",
        (
            *BY_PERIOD,
            megawatts(
                "mw",
                "Mean imbalance before any reserve acted; negative when the system was short.",
                "desequilibrio",
                minimum=-100_000,
                maximum=100_000,
            ),
        ),
        key=("day", "period"),
    ),
    Table(
        "reserve_levels",
        "result",
        "Each figure of the system's reserve, with its own doubts. `reserve_adequacy` has them side by side.",
        (
            *BY_DIRECTION,
            choice("reserve", "The kind of reserve.", "primary secondary tertiary supplementary"),
            choice("figure", "As in `reserve_adequacy`.", "need advised upper required offered assigned"),
            megawatts("mw", "Its value; empty if unknown.", nullable=True),
            BASIS,
            *DOUBTED,
        ),
        key=("day", "period", "direction", "reserve", "figure"),
    ),
    Table(
        "cover_terms",
        "result",
        "The terms of the 99 % rule on each day, which `imbalance_cover` applies.",
        (
            DAY,
            Column("share", MILLIONTHS, "COVER_SHARE."),
            Column("history_months", INTEGER, "COVER_HISTORY_MONTHS."),
            Column("age_months", INTEGER, "COVER_AGE_MONTHS."),
        ),
        key=("day",),
    ),
)
