"""Running a Great Expectations suite on a Polars frame."""

from functools import cache
from typing import Any

import great_expectations as gx
import polars as pl
from great_expectations.data_context.types.base import ProgressBarsConfig
from great_expectations.expectations.expectation import Expectation


@cache
def _batch_definition() -> Any:
    context = gx.get_context(mode="ephemeral")
    context.variables.progress_bars = ProgressBarsConfig(globally=False)
    source = context.data_sources.add_pandas("cuadre")
    return source.add_dataframe_asset("rows").add_batch_definition_whole_dataframe("whole")


def unmet(name: str, expectations: dict[str, Expectation], rows: pl.DataFrame) -> dict[str, int]:
    """The labels of the expectations that fail, each with how many rows break it."""
    labelled = [expectation.copy(update={"meta": {"label": label}}) for label, expectation in expectations.items()]
    # It takes pandas only, and compares floats far faster than Decimal objects.
    frame = rows.with_columns(pl.selectors.decimal().cast(pl.Float64)).to_pandas()
    batch = _batch_definition().get_batch({"dataframe": frame})
    outcome = batch.validate(gx.ExpectationSuite(name=name, expectations=labelled), result_format="BASIC")
    return {
        result.expectation_config.meta["label"]: result.result.get("unexpected_count", rows.height)
        for result in outcome.results
        if not result.success
    }
