"""Constants of the readings and of the rounds, and the files in which REE publishes annex II's terms."""

from transforms.rulebook.records import Constant

CONSTANTS = (
    Constant("CMINOR", None, "Share of last year's consumption that a BRP must have bought", "P.O. 14.4 annex II.c"),
    Constant("FIRST_ROUND_DAYS", "15", "Days of the month that the first round settles", "P.O. 14.1 §6.1"),
    Constant("METERED_SHARE", "0.9", "Share of its programme below which demand reads the programme", "P.O. 14.1 §6.2"),
    Constant("EARLY_VALUES_SHARE", "0.9", "Share of meter values to exceed for early settlement", "P.O. 14.1 §6.6.1"),
    Constant("POST_FINAL_SHARE", "0.001", "Share of the month's amounts that an error must exceed", "P.O. 14.1 §6.5.2"),
)

# By liquicomun's family, as REE's file dictionary describes them.
ENERGY_FAMILIES = {
    "saldoeneqh": "SALDOENE",
    "phlqh": "PHL",
    "enpertpqh": "PERTRA",
    "enperdiqh": "PERDIS",
    "enpeexqh": "PEREXP",
    "enpeBOEqh": "PERN",
}
K_FAMILIES = ("Krealqh", "Kreal")
PERCENT_FAMILIES = {"clh": "CPERREAL", "perd": "PERD"}
"""Each is followed by `qh` where it is by quarter-hour, and then by the tariff."""
