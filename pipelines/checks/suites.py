"""The one module that imports Great Expectations."""

import threading
from functools import cache
from typing import Any

import great_expectations as gx
import pandas as pd
from great_expectations.data_context.types.base import ProgressBarsConfig
from tqdm import tqdm

_EVERY_ROW = {"result_format": "COMPLETE", "partial_unexpected_count": 0, "return_unexpected_index_query": False}


@cache
def batch_definition() -> Any:
    # Its progress bars would take a lock between processes, which a stopped worker leaves behind with a warning.
    tqdm.set_lock(threading.RLock())
    context = gx.get_context(mode="ephemeral")
    context.variables.progress_bars = ProgressBarsConfig(globally=False)
    source = context.data_sources.add_pandas("cuadre")
    return source.add_dataframe_asset("rows").add_batch_definition_whole_dataframe("whole")


def run_suite(name: str, expected: list[tuple[str, dict[str, Any]]], columns: dict[str, Any]) -> list[int]:
    expectations = [getattr(gx.expectations, kind)(**arguments) for kind, arguments in expected]
    batch = batch_definition().get_batch({"dataframe": pd.DataFrame(columns)})
    outcome = batch.validate(gx.ExpectationSuite(name=name, expectations=expectations), result_format=_EVERY_ROW)
    unexpected: set[int] = set()
    for result in (result for result in outcome.results if not result.success):
        rows = result.result.get("unexpected_index_list")
        # An expectation that could not run fails with no rows, which must not read as a pass.
        if not rows or len(rows) != result.result["unexpected_count"]:
            raise RuntimeError(f"the suite {name} could not be run: {result.exception_info}")
        unexpected.update(rows)
    return sorted(unexpected)
