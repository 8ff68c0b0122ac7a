"""From bytes to text, whatever saved them."""

import codecs
import re
import unicodedata
from functools import lru_cache

from pipelines.readers.document import Document

# UTF-32's mark starts with UTF-16's, so it goes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_SAMPLE_BYTES = 8192
# Bytes that cp1252 lacks, a UTF-8 accent or euro sign, or a run of accents that no Western word has.
_NOT_CP1252 = re.compile(rb"[\x81\x8d\x8f\x90\x9d]|\xc3[\x80-\xbf]|\xe2\x82\xac|[\xa1-\xff]{4}")


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    sample = content[:200]
    for zeros, encoding in ((sample[1::2], "utf-16-le"), (sample[0::2], "utf-16-be")):
        if zeros and zeros.count(0) > 0.8 * len(zeros):
            return encoding
    return None


def decode(document: Document) -> str:
    """The text, with `\\n` line ends. Without a mark it is UTF-8 if it can be, else cp1252."""
    content = document.content
    marked = _marked_encoding(content)
    try:
        text = content.decode(marked or "utf-8")
    except UnicodeDecodeError as error:
        if marked or _NOT_CP1252.search(content):
            line = content.count(b"\n", 0, error.start) + 1
            cause = "it is not text in UTF-8, UTF-16 or cp1252, or it mixes them. Save it as UTF-8"
            raise document.error(cause, f"line {line}") from error
        text = content.decode("cp1252")
    if "\0" in text:
        raise document.error("it holds binary data, not text", f"line {text.count(chr(10), 0, text.index(chr(0))) + 1}")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return unicodedata.normalize("NFC", text).lstrip("\ufeff").rstrip("\x1a")


def opening(content: bytes) -> str:
    """The first lines, decoded well enough to tell formats apart."""
    sample = content[:_SAMPLE_BYTES]
    text = sample.decode(_marked_encoding(content) or "utf-8", errors="replace")
    if text[:-1].count("\ufffd"):
        text = sample.decode("cp1252", errors="replace")
    return text.lstrip("\ufeff \t\r\n")


@lru_cache(maxsize=4096)
def plain(label: str | None) -> str:
    """A label without case, accents, spaces or punctuation: `Unidad de Programación` is `unidaddeprogramacion`."""
    return re.sub(r"[^a-z0-9]", "", unicodedata.normalize("NFKD", label or "").casefold())
