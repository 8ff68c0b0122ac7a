"""The aFRR input tables as the CSV files a user would load."""

from dataclasses import fields
from datetime import date

from pipelines.simulator.afrr.inputs import Inputs
from pipelines.simulator.publications.user_tables import table_file


def user_files(day: date, inputs: Inputs) -> dict[str, bytes]:
    """A file per table that has rows, by name. The parameters are the same file on every day."""
    files: dict[str, bytes] = {}
    for table in fields(inputs):
        if rows := getattr(inputs, table.name):
            label = "afrr" if table.name == "parameters" else day
            files |= table_file(table.name, label, ",".join(rows[0]._fields), rows)
    return files
