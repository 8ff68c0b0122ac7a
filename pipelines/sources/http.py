"""A polite HTTP client: one request at a time, paced, with time-outs and backoff."""

import math
import os
import time
from dataclasses import dataclass, field
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from urllib.parse import urljoin, urlsplit

import requests

from pipelines.errors import BadInputError, SourceError
from pipelines.readers import limits
from pipelines.readers.recognise import is_web_page
from pipelines.stages.engine import VERSION

USER_AGENT = f"Cuadre/{VERSION} (open recomputation of Spain's balancing markets)"
ATTEMPTS = 4
_MAX_REDIRECTS = 5
_LONGEST_WAIT_SECONDS = 300
# A body that trickles in never trips the time-out, so the whole download has this many of them.
_TIMEOUTS_PER_DOWNLOAD = 15
_TRANSIENT = {408, 425, 429, 500, 502, 503, 504}


class StopSourceError(SourceError):
    """Any further request to this source would be refused too, or would make things worse."""


class StatusError(SourceError):
    """The source is up, and gave this address an answer that is not data."""

    def __init__(self, message: str, reply: "Reply") -> None:
        super().__init__(message)
        self.reply = reply


class RefusedError(StatusError):
    """One address was refused. That says nothing yet of the others, or of the token."""


class _TransientError(Exception):
    def __init__(self, cause: str, retry_after: float = 0) -> None:
        super().__init__(cause)
        self.retry_after = retry_after


@dataclass(frozen=True)
class Reply:
    status: int
    content: bytes = field(repr=False)
    etag: str | None = None
    unchanged: bool = False
    """Its ETag is the one already held, so the body was not downloaded."""


def base_url(variable: str, default: str) -> str:
    url = os.environ.get(variable) or default
    if not url.startswith(("http://", "https://")):
        raise BadInputError(variable, "it must start with http:// or https://")
    return url.rstrip("/")


def _seconds(variable: str, default: float) -> float:
    text = os.environ.get(variable) or str(default)
    try:
        seconds = float(text.replace(",", "."))
    except ValueError:
        seconds = math.nan
    if not 0 <= seconds < math.inf:
        raise BadInputError(variable, f"'{text}' is not a number of seconds")
    return seconds


class Client:
    def __init__(self, source: str) -> None:
        self.source = source
        self._gap = _seconds("CUADRE_REQUEST_GAP", 1)
        self._timeout = _seconds("CUADRE_REQUEST_TIMEOUT", 60) or 60
        self._session = requests.Session()
        self._session.headers["User-Agent"] = USER_AGENT
        self._next_request_at = 0.0

    def close(self) -> None:
        self._session.close()

    def get(self, url: str, headers: dict[str, str], known_etag: str | None = None) -> Reply:
        """`headers` go to `url` alone, never to where it redirects."""
        for attempt in range(1, ATTEMPTS + 1):
            try:
                return self._follow(url, headers, known_etag)
            except _TransientError as error:
                cause = str(error)
                if error.retry_after > _LONGEST_WAIT_SECONDS:
                    raise StopSourceError(f"{self.source} asks to wait {error.retry_after:.0f} s") from None
                backoff = max(self._gap, 0.01) * 2**attempt if attempt < ATTEMPTS else 0
                self._wait_at_least(max(error.retry_after, backoff))
        raise SourceError(f"{self.source} {cause}, {ATTEMPTS} times")

    def _wait_at_least(self, seconds: float) -> None:
        self._next_request_at = max(self._next_request_at, time.monotonic() + seconds)

    def _follow(self, url: str, headers: dict[str, str], known_etag: str | None) -> Reply:
        time.sleep(max(0.0, self._next_request_at - time.monotonic()))
        try:
            for hop in range(_MAX_REDIRECTS + 1):
                sent = {} if hop else headers
                with self._session.get(
                    url, headers=sent, timeout=self._timeout, stream=True, allow_redirects=False
                ) as response:
                    if not response.is_redirect:
                        return self._reply(response, known_etag, redirected=hop > 0)
                    url = _redirect_target(url, response.headers["Location"])
            raise SourceError(f"{self.source} redirects in a loop")
        # The library's own messages quote addresses and headers, which can hold secrets.
        except requests.Timeout:
            raise _TransientError(f"did not answer within {self._timeout:g} s") from None
        except (requests.RequestException, ValueError) as error:
            raise _TransientError(f"could not be reached, or broke off ({type(error).__name__})") from None
        finally:
            self._wait_at_least(self._gap)

    def _reply(self, response: requests.Response, known_etag: str | None, *, redirected: bool) -> Reply:
        status, etag = response.status_code, response.headers.get("ETag")
        if status == 200 and etag and etag == known_etag:
            return Reply(status, b"", etag, unchanged=True)
        if status in _TRANSIENT:
            raise _TransientError(f"answered {status}", _retry_after(response.headers.get("Retry-After", "")))
        content = self._body(response)
        if status in (200, 403) and is_web_page(content):
            raise StopSourceError(
                f"{self.source} sent a web page, not data: its firewall has blocked this address. "
                "Wait an hour, and raise CUADRE_REQUEST_GAP"
            )
        # Signed storage addresses expire, and can be handed out before the file is there.
        if b"NoSuchKey" in content[:1000] or (redirected and status == 403):
            raise _TransientError("redirected to a file that was not there")
        return Reply(status, content, etag)

    def _body(self, response: requests.Response) -> bytes:
        deadline = time.monotonic() + self._timeout * _TIMEOUTS_PER_DOWNLOAD
        declared = response.headers.get("Content-Length", "")
        body, chunks = bytearray(), response.iter_content(2**16)
        while max(len(body), int(declared) if declared.isdecimal() else 0) <= limits.MAX_FILE_BYTES:
            if time.monotonic() > deadline:
                raise _TransientError("sent its answer too slowly")
            chunk = next(chunks, None)
            if chunk is None:
                return bytes(body)
            body += chunk
        raise SourceError(f"{self.source} sent more than the limit of {limits.MAX_FILE_BYTES // limits.MIB:,} MiB")


def _redirect_target(url: str, location: str) -> str:
    target = urljoin(url, location)
    if urlsplit(target).scheme not in ("https", urlsplit(url).scheme):
        raise SourceError("the answer redirects to an insecure address")
    return target


def _retry_after(header: str) -> float:
    """It gives either seconds or a date."""
    try:
        return (
            float(header)
            if header.strip().isdecimal()
            else (parsedate_to_datetime(header) - datetime.now(UTC)).total_seconds()
        )
    except (ValueError, TypeError):
        return 0
