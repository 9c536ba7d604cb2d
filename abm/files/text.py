"""Reading and decoding files, and shortening text for error messages."""

import codecs
import gzip
import io
import zlib
from pathlib import Path

from longevity_common.errors import InputError, note

MAX_BYTES = 50_000_000
# UTF-32's marks begin with UTF-16's, so they come first.
_MARKS = {
    (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE): "utf-32",
    (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE): "utf-16",
    (codecs.BOM_UTF8,): "utf-8-sig",
}


def short(value: object, most: int = 40) -> str:
    """Return `value` as printable text for a message, cut after `most` characters."""
    text = str(value)
    return "".join(filter(str.isprintable, text[:most])) + ("..." if len(text) > most else "")


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", error)
        raise InputError(f"cannot read {short(path, 300)}: {reason}") from error
    if len(raw) > MAX_BYTES:
        raise InputError(f"{path} is larger than the limit of {MAX_BYTES // 10**6} MB")
    return raw


def unzipped(raw: bytes, name: str) -> bytes:
    """Return the unpacked bytes of a gzip file, or any other file's bytes unchanged."""
    if not raw.startswith(b"\x1f\x8b"):
        return raw
    try:
        raw = gzip.GzipFile(fileobj=io.BytesIO(raw)).read(MAX_BYTES + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{name} is a damaged gzip file: {error}") from error
    if len(raw) > MAX_BYTES:
        raise InputError(f"{name} unpacks to more than the limit of {MAX_BYTES // 10**6} MB")
    return raw


def read_text(path: Path) -> str:
    return decode(read_bytes(path), str(path))


def decode(raw: bytes, name: str) -> str:
    """Decode UTF-8, UTF-16, UTF-32 or, failing those, Windows-1252, and unify line endings."""
    encoding = next((each for marks, each in _MARKS.items() if raw.startswith(marks)), None)
    if not encoding and b"\0" in raw[:4]:
        encoding = "utf-16-be" if raw[0] == 0 else "utf-16-le"
    try:
        text = raw.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        text = "\0" if encoding else raw.decode("cp1252", errors="replace")
        if "\0" in text or "\ufffd" in text:
            raise InputError(f"{name} is damaged, or is not text: save it as UTF-8") from error
        if any(each.isalpha() and not each.isascii() for each in set(text)):
            note(f"{name} is not UTF-8, so it was read as Windows-1252: check any accented names")
    if "\0" in text:
        raise InputError(f"{name} is damaged, or is not text: save it as UTF-8")
    start = text.lstrip()[:2000].lower()
    if start.startswith("<") and any(
        tag in start for tag in ("<!doctype html", "<html", "<head", "<form")
    ):
        raise InputError(f"{name} is a web page, perhaps a login page: download the data again")
    return text.replace("\r\n", "\n").replace("\r", "\n").removesuffix("\x1a")
