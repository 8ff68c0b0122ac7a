"""The e·sios API: its addresses, its token, and its several ways of saying "not yet"."""

import json
import os
from dataclasses import dataclass
from datetime import date, datetime, time
from urllib.parse import urlencode

from pipelines.errors import BadInputError, SourceError
from pipelines.readers.document import Document
from pipelines.sources.http import Client, RefusedError, Reply, StatusError, StopSourceError, base_url
from transforms.market_time import MADRID

HOW_TO_GET_A_TOKEN = "REE gives a personal token free on request to consultasios@ree.es; put it in ESIOS_API_KEY"
_ACCEPT = "application/json; application/vnd.esios-api-v1+json"
_EMPTY_ZIP = b"PK\x05\x06"
_END_OF_DAY = time(23, 59, 59)
_REFUSALS = (401, 403)
# Indicators that every token may read.
_WITNESSES = (600, 630, 632)


@dataclass(frozen=True)
class Download:
    document: Document | None
    """None when it is the one already held."""
    etag: str | None


def indicator_path(indicator: int, first: date, last: date) -> str:
    # No `time_trunc`: it would add up the values, prices too.
    start, end = datetime.combine(first, time(), MADRID), datetime.combine(last, _END_OF_DAY, MADRID)
    return f"/indicators/{indicator}?" + urlencode({"start_date": start.isoformat(), "end_date": end.isoformat()})


def archive_path(archive: int, first: date, last: date) -> str:
    # The form of the links that the API itself hands out.
    dates = {"start_date": f"{first}T00:00:00+00:00", "end_date": f"{last}T{_END_OF_DAY}+00:00"}
    return f"/archives/{archive}/download?" + urlencode({"date_type": "datos", **dates})


class Esios:
    def __init__(self) -> None:
        self._base = base_url("CUADRE_ESIOS_URL", "https://api.esios.ree.es")
        self._token = os.environ.get("ESIOS_API_KEY", "").strip()
        if not (self._token.isascii() and self._token.isprintable()):
            raise BadInputError("ESIOS_API_KEY", "it holds characters that a token cannot have")
        self.client = Client("e·sios")
        self.is_accepted = self._tried = False
        self._refused: set[str] = set()

    @property
    def has_token(self) -> bool:
        return bool(self._token)

    def drop_token(self) -> None:
        """The archives may answer without one."""
        self._token = ""

    def is_token_refused(self, day: date) -> bool:
        """After a refusal: only if no indicator has taken the token, and two more refuse it. They are asked once."""
        if self.is_accepted or self._tried or not self._token:
            return False
        self._tried = True
        for number in [number for number in _WITNESSES if f"/indicators/{number}" not in self._refused][:2]:
            try:
                if self.get(indicator_path(number, day, day)).status not in _REFUSALS:
                    return False
            except StopSourceError:
                raise
            except SourceError:
                return False
        return True

    def get(self, path: str, known_etag: str | None = None, *, anonymous: bool = False) -> Reply:
        headers = {"Accept": _ACCEPT, **({"x-api-key": self._token} if self._token and not anonymous else {})}
        reply = self.client.get(self._base + path, headers, known_etag)
        self.is_accepted |= "x-api-key" in headers and reply.status == 200 and path.startswith("/indicators/")
        if reply.status in _REFUSALS:
            self._refused.add(path.partition("?")[0])
        return reply

    def download(
        self, path: str, name: str, known_etag: str | None = None, *, anonymous: bool = False
    ) -> Download | None:
        """None if it is not published yet."""
        reply = self.get(path, known_etag, anonymous=anonymous)
        if reply.status in _REFUSALS:
            raise RefusedError(
                f"e·sios refused this address ({reply.status})"
                if self._token
                else f"e·sios wants a valid token for it. {HOW_TO_GET_A_TOKEN}",
                reply,
            )
        if reply.unchanged:
            return Download(None, reply.etag)
        if reply.status == 404 or (reply.status == 200 and _says_not_yet(reply.content)):
            return None
        if reply.status != 200:
            raise StatusError(f"e·sios answered {reply.status}", reply)
        if len(self._token) > 8 and self._token.encode() in reply.content:
            raise SourceError("the answer repeats the token, so it was not kept")
        return Download(Document(name, f"e·sios {name}", reply.content), reply.etag)


def _says_not_yet(content: bytes) -> bool:
    if content.startswith(_EMPTY_ZIP):
        return True
    try:
        body = json.loads(content) if content.lstrip()[:1] == b"{" else {}
    except (ValueError, RecursionError):
        return False
    indicator = body.get("indicator")
    if isinstance(indicator, dict) and isinstance(indicator.get("values"), list):
        return all(isinstance(entry, dict) and entry.get("value", 0) is None for entry in indicator["values"])
    return "no values" in str(body.get("message")).lower()
