"""From a file's bytes to its text."""

import codecs
from contextlib import suppress

from dynsel.errors import PanelError

_MARKS = {  # UTF-32's little-endian mark starts with UTF-16's, so it comes first
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_SAMPLE = 4096  # bytes


def decode(raw: bytes, encoding: str | None) -> tuple[str, bool]:
    """The text, and whether its code page had to be assumed."""
    if known := encoding or _evident(raw):
        return _checked(_strictly(raw, known)), False
    with suppress(UnicodeDecodeError):
        return _checked(raw.decode("utf-8")), False
    return _checked(as_windows_text(raw)), True


def as_windows_text(raw: bytes) -> str:
    with suppress(UnicodeDecodeError):
        return raw.decode("cp1252")
    return raw.decode("latin-1")  # it has the five bytes that cp1252 lacks


def _evident(raw: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if raw.startswith(mark):
            return encoding
    # In UTF-16, every second byte of digits and Latin letters is zero.
    for encoding, halves in [("utf-16-le", raw[1:_SAMPLE:2]), ("utf-16-be", raw[:_SAMPLE:2])]:
        if halves.count(0) > len(halves) / 2:
            return encoding
    return None


def _strictly(raw: bytes, encoding: str) -> str:
    try:
        return raw.decode(encoding)
    except LookupError as error:
        raise PanelError(
            f"`encoding` is {encoding!r}, which is not known. Use a name such as cp1250."
        ) from error
    except UnicodeDecodeError as error:
        line = raw[: error.start].decode(encoding, "replace").count("\n") + 1
        raise PanelError(
            f"Line {line} is not {encoding} text. Save the file as UTF-8, or set `encoding`."
        ) from error


def _checked(text: str) -> str:
    if "\0" in text:
        raise PanelError(
            "The file is not text. If it is a workbook or a Stata file, end its name in .xlsx or "
            ".dta. Otherwise export it again."
        )
    return text.lstrip("\ufeff").removesuffix("\x1a")  # DOS ended its files with that byte
