"""Changed inputs set beside the baseline, in drafts that are never committed."""

from pipelines.what_if.scenario import WhatIf, compare_scenario

__all__ = ["WhatIf", "compare_scenario"]
