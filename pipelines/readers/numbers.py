"""Numbers as people write them: 1234.5, 1.234,5 or 1 234,5. `1.234` alone is decided by the rest of the file."""

import polars as pl

from pipelines.readers.grid import Grid
from transforms.exact import rounded

EXACT = pl.Decimal(38, 12)
_LARGEST = 10**12


def _read_with(mark: str, group: str) -> pl.Expr:
    decimals = f"([{mark}][0-9]+)?"
    pattern = f"^-?([0-9]*{decimals}([eE][-+]?[0-9]{{1,2}})?|[1-9][0-9]{{0,2}}([{group}][0-9]{{3}})+{decimals})$"
    text = pl.col("clean")
    digits = text.str.replace_all(group, "", literal=True).str.replace(mark, ".", literal=True)
    value = (
        pl.when(text.str.contains(pattern) & text.str.contains("^-?[.,]?[0-9]")).then(digits).cast(EXACT, strict=False)
    )
    return pl.when(value.abs() < _LARGEST).then(value)


class Numbers:
    """The values of all the numeric cells of one file, which must be given together."""

    def __init__(self, grid: Grid, texts: pl.Series) -> None:
        mark = grid.usual_mark
        # Most files write every number the plain way, which needs none of the weighing below.
        self._plain_mark = mark if mark and texts.str.contains(f"^-?[0-9]{{1,11}}([{mark}][0-9]+)?$").all() else None
        texts = texts.clear() if self._plain_mark else texts
        clean = (
            pl.col("text")
            .str.replace("−", "-", literal=True)
            .str.replace(r"^\+|\s*€$", "")
            .str.replace_all(r"[\s']([0-9]{3})\b", "$1")
        )
        both = (
            texts.drop_nulls()
            .unique()
            .to_frame("text")
            .with_columns(clean=clean)
            .select("text", point=_read_with(".", ","), comma=_read_with(",", "."))
        )
        point, comma = pl.col("point"), pl.col("comma")
        ambiguous = (point != comma).fill_null(False)
        shows_point, shows_comma = both.select(
            (point.is_not_null() & comma.is_null()).any(), (comma.is_not_null() & point.is_null()).any()
        ).row(0)
        may_group = False
        if shows_comma and (shows_point or grid.typed):
            mark = None
        elif not grid.typed and (shows_point or shows_comma):
            mark, may_group = "." if shows_point else ",", True
        decided = pl.lit(False) if mark is None else pl.col("text").str.contains(mark, literal=True) | may_group
        value = pl.when(~ambiguous).then(pl.coalesce(point, comma)).when(decided).then(comma if mark == "," else point)
        self._values = both.select("text", value=value, ambiguous=ambiguous)

    def of(self, texts: pl.Series) -> pl.Series:
        """Null where the cell is blank or cannot be read."""
        if self._plain_mark:
            pointed = texts if self._plain_mark == "." else texts.str.replace(",", ".", literal=True)
            return pointed.cast(EXACT, strict=False)
        values = texts.to_frame("text").join(self._values, on="text", how="left", maintain_order="left")
        return values["value"].alias(texts.name)

    def problem(self, text: str) -> str:
        if self._values.filter(pl.col("text") == text)["ambiguous"].any():
            return f"'{text}' is ambiguous: its mark could be for decimals or for thousands. Write 1234 or 1,2340"
        return f"'{text}' is not a number"


def plain_number(text: pl.Expr) -> pl.Expr:
    """For machine-written files, which never group thousands. Null where it is not a number."""
    digits = pl.when(text.str.contains(r"^[-+]?[0-9]{0,11}([.,][0-9]+)?$"), text.str.contains("[0-9]")).then(text)
    return rounded(digits.str.replace(",", ".", literal=True).cast(EXACT, strict=False), 6)
