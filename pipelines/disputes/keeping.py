"""The versions that `clean` must leave, so that rounds can still be compared and explained."""

from pipelines.disputes.history import History, latest_round, results_of
from pipelines.disputes.lineage import trace
from warehouse.names import version_names
from warehouse.store import Warehouse


def versions_to_keep(warehouse: Warehouse) -> set[tuple[str, int]]:
    """(partition, version) of each day's present run, and of every round's and named run with all that it read."""
    keep: set[tuple[str, int]] = set()
    for day in warehouse.days():
        history = History(warehouse)
        versions = history.versions(day)
        rounds = {name: version for version in versions if (name := latest_round(version))}
        found = (history.find(day, label) for label in (*rounds, *version_names(warehouse, day)))
        runs = {run.version: run for run in found if run}
        kept = (*rounds.values(), *runs.values(), *history.runs(day)[-1:])
        keep.update((version.partition, version.version) for version in kept)
        for run in runs.values():
            for stage in results_of(run).keys() & dict(run.parts("ledger")).keys():
                keep.update(trace(history, run, stage).versions)
    return keep
