"""The terms of the settlement calendar and of a claim. Both texts of 2024 give the same."""

from transforms.rulebook.records import Constant

_FIRST = "working days after the 15th"
_SECOND = "working days after the month"

CONSTANTS = (
    Constant("DAILY_ENTRIES_DAYS", "2", "A day's entries: working days after it", "P.O. 14.1 §6.1.a"),
    Constant("FIRST_ADVANCE_DAYS", "2", f"First round's advance: {_FIRST}", "P.O. 14.1 §6.1.b"),
    Constant("FIRST_CLOSE_DAYS", "5", f"First round's close: {_FIRST}", "P.O. 14.1 §6.1.c"),
    Constant("FIRST_INVOICE_DAYS", "6", f"First round's invoices: {_FIRST}", "P.O. 14.1 §6.1.d"),
    Constant("FIRST_PAYMENT_DAYS", "9", f"First round's payments: {_FIRST}", "P.O. 14.1 §6.1.e"),
    Constant("SECOND_ADVANCE_DAYS", "3", f"Second round's last advance: {_SECOND}", "P.O. 14.1 §6.1.f"),
    Constant("SECOND_CLOSE_DAYS", "7", f"Second round's close: {_SECOND}", "P.O. 14.1 §6.1.g"),
    Constant("SECOND_INVOICE_DAYS", "8", f"Second round's invoices: {_SECOND}", "P.O. 14.1 §6.1.h"),
    Constant("SECOND_PAYMENT_DAYS", "11", f"Second round's payments: {_SECOND}", "P.O. 14.1 §6.1.i"),
    Constant("METER_CLOSE_DAY", "10", "A meter close before this day is settled in its own month", "P.O. 14.1 §6"),
    Constant("CLAIM_ANSWER_DAYS", "5", "Working days for REE to answer a claim", "P.O. 14.1 §4.3"),
    Constant("CLAIM_INFORMATION_DAYS", "5", "Working days to add information after a refusal", "P.O. 14.1 §4.3"),
    Constant("CLAIM_FINAL_ANSWER_DAYS", "3", "Working days for REE's final answer", "P.O. 14.1 §4.3"),
    Constant("CLAIM_DISAGREEMENT_DAYS", "3", "Working days to disagree with it", "P.O. 14.1 §4.3"),
    Constant("REE_NON_WORKING_DAYS", "2", "Most non-working days that REE may add in a year", "P.O. 14.1 §6.7"),
)
