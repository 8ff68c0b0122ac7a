"""When the rules changed, and which resolutions changed them."""

from datetime import date

from transforms.rulebook.records import Milestone, Text

MILESTONES = (
    Milestone("RR", date(2020, 3, 3), "RR (TERRE) replaces deviation management", "REE's file dictionary"),
    Milestone("EUROPEAN_PRICE_LIMITS", date(2021, 7, 7), "Day-ahead prices may be negative", "no text held"),
    Milestone("DUAL_IMBALANCE", date(2022, 4, 1), "Single or dual imbalance price", "month official"),
    Milestone("QUARTER_HOURS", date(2022, 5, 24), "Balancing is scheduled by quarter-hour", "official"),
    Milestone(
        "SRS",
        date(2024, 11, 20),
        "The 2024 procedures: reserve by provider and direction, PTR",
        "third party",
    ),
    Milestone("QUARTER_HOUR_IMBALANCE", date(2024, 12, 1), "Imbalance is settled by quarter-hour", "official"),
    Milestone("MARI", date(2024, 12, 10), "MARI sets the tertiary price", "month official"),
    Milestone("QUARTER_HOUR_TRADING", date(2025, 3, 18), "Intraday markets trade quarter-hours", "third party"),
    Milestone("PICASSO", date(2025, 6, 17), "PICASSO sets the aFRR price", "third party; day unverified"),
    Milestone("VOLTAGE_SERVICE", date(2025, 6, 27), "P.O. 14.4 is republished; §8 subtracts EPTR", "official"),
    Milestone("QUARTER_HOUR_DAY_AHEAD", date(2025, 10, 1), "Quarter-hour day-ahead price", "recorded data"),
    Milestone("PTR_ON_ORDER", date(2025, 10, 22), "REE may order a provider to follow the PTR", "official"),
    Milestone(
        "RR_END",
        date(2025, 12, 31),
        "First whole day without RR, which ended at 10:00 the day before",
        "third party",
    ),
    Milestone("VOLTAGE_PENALTIES", date(2026, 1, 1), "Failing the basic voltage service is penalised", "official"),
    Milestone("SRAD_2026", date(2026, 1, 1), "Demand response is amended", "third party"),
    Milestone("PTR_ALWAYS", date(2026, 1, 20), "The PTR is followed in every period", "official"),
    Milestone("VOLTAGE_SETPOINTS", date(2026, 6, 26), "Voltage set-points are paid", "the latest day allowed"),
    Milestone("TELEMETRY_PENALTIES", date(2026, 9, 1), "P.O. 14.4 penalises missing telemetry", "third party"),
    Milestone("AMENDMENT_2026", date(2026, 9, 22), "P.O. 7.2 and 14.4 are amended", "third party; day unverified"),
)

# In order of effect.
TEXTS = (
    Text("BOE-A-2024-11535", ("1.5", "3.1", "3.8", "7.2", "7.3", "9.1", "14.1", "14.2", "14.4", "14.6"), "SRS"),
    Text("BOE-A-2024-20995", ("14.1", "14.4"), "QUARTER_HOUR_IMBALANCE"),
    Text("BOE-A-2025-5342", ("14.4",), "QUARTER_HOUR_TRADING", implemented=False),
    Text("BOE-A-2025-13076", ("3.1", "9.1", "14.4"), "VOLTAGE_SERVICE"),
    Text("BOE-A-2025-21198", ("3.1", "7.2"), "PTR_ON_ORDER", whole=False),
    Text("BOE-A-2025-22853", ("14.4",), "SRAD_2026", implemented=False),
    Text("BOE-A-2026-1377", ("3.1", "7.2"), "PTR_ALWAYS", whole=False),
    Text("BOE-A-2026-14009", ("14.4",), "TELEMETRY_PENALTIES", implemented=False),
    Text("BOE-A-2026-17285", ("7.2", "14.4"), "AMENDMENT_2026", implemented=False),
)
