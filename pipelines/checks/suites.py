"""The one module that imports Great Expectations."""

import threading
from functools import cache
from typing import Any

import great_expectations as gx
import polars as pl
from great_expectations.data_context.types.base import ProgressBarsConfig
from tqdm import tqdm


@cache
def batch_definition() -> Any:
    # Its progress bars would take a lock between processes, which a stopped worker leaves behind with a warning.
    tqdm.set_lock(threading.RLock())
    context = gx.get_context(mode="ephemeral")
    context.variables.progress_bars = ProgressBarsConfig(globally=False)
    source = context.data_sources.add_pandas("cuadre")
    return source.add_dataframe_asset("rows").add_batch_definition_whole_dataframe("whole")


def run_suite(name: str, expected: dict[str, tuple[str, dict[str, Any]]], rows: pl.DataFrame) -> dict[str, int]:
    expectations = [
        getattr(gx.expectations, kind)(**arguments, meta={"label": label})
        for label, (kind, arguments) in expected.items()
    ]
    batch = batch_definition().get_batch({"dataframe": rows.to_pandas()})
    outcome = batch.validate(gx.ExpectationSuite(name=name, expectations=expectations), result_format="BASIC")
    return {
        result.expectation_config.meta["label"]: result.result.get("unexpected_count", rows.height)
        for result in outcome.results
        if not result.success
    }
