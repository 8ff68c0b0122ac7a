"""What was asked of a source and what came of it, so that nothing is asked twice or forgotten."""

import json
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from datetime import date
from typing import Any, Literal

from warehouse.files import write_atomically
from warehouse.store import Warehouse

State = Literal["held", "partial", "empty", "unpublished", "failed", "unasked"]
"""`empty`: REE published later days of the series and nothing for this one. A failure is never that."""


@dataclass(frozen=True)
class Attempt:
    state: State
    checked_on: date
    first_held_on: date | None = None
    etag: str | None = None
    sha256: str | None = None
    detail: str = ""
    early: bool = False
    """It was asked for before its hour of publication."""


class DownloadLog:
    """A small JSON file per month. Only the process that holds the fetch lock writes."""

    def __init__(self, warehouse: Warehouse) -> None:
        self._folder = warehouse.home / "downloads"
        self._files: dict[str, dict[str, Any]] = {}

    def attempt(self, feed: str, day: date) -> Attempt | None:
        record = self._file(f"{day:%Y-%m}").get(feed, {}).get(day.isoformat())
        if record is None:
            return None
        dates = {name: record[name] and date.fromisoformat(record[name]) for name in ("checked_on", "first_held_on")}
        return Attempt(**{**record, **dates})

    def days(self, feed: str) -> Iterator[date]:
        for path in sorted(self._folder.glob("????-??.json")):
            yield from map(date.fromisoformat, self._file(path.stem).get(feed, {}))

    def record(self, feed: str, attempts: dict[date, Attempt]) -> None:
        for day, attempt in attempts.items():
            fields = {name: str(value) if isinstance(value, date) else value for name, value in asdict(attempt).items()}
            self._file(f"{day:%Y-%m}").setdefault(feed, {})[day.isoformat()] = fields
        for month in {f"{day:%Y-%m}" for day in attempts}:
            self._save(month)

    def marker(self, name: str) -> date | None:
        """A date that belongs to no feed, such as the first night of the schedule."""
        text = self._file("markers").get(name)
        return date.fromisoformat(text) if text else None

    def mark(self, name: str, day: date) -> None:
        self._file("markers")[name] = day.isoformat()
        self._save("markers")

    def _file(self, name: str) -> dict[str, Any]:
        if name not in self._files:
            try:
                self._files[name] = json.loads((self._folder / f"{name}.json").read_bytes())
            except (FileNotFoundError, ValueError):
                # Losing the log only costs requests: the manifests say what is held.
                self._files[name] = {}
        return self._files[name]

    def _save(self, name: str) -> None:
        write_atomically(self._folder / f"{name}.json", json.dumps(self._files[name]).encode())
