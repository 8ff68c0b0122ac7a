"""What open choices keep out of a claim, in words, for the screen and the reports alike."""

from collections.abc import Iterator

import polars as pl

from pipelines.reports.language import Language


def choice_lines(rows: pl.DataFrame, say: Language) -> Iterator[str]:
    """What open choices keep out of the claim, and how to close them."""
    limited = rows.drop_nulls("choices")
    if limited.is_empty():
        return
    names = ", ".join(sorted({name for names in limited["choices"] for name in names.split()}))
    eur = say.euros(limited.select((pl.col("difference_eur") - pl.col("claim_eur").fill_null(0)).abs().sum()).item())
    yield say(
        f"Open choices withhold {eur}. Close them in parameters (cuadre rules): {names}.",
        f"Sin reclamar {eur} hasta fijar la interpretación en parameters (cuadre rules): {names}.",
    )
