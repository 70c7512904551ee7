"""From a path or stream to bytes, and from bytes to text. Every text format starts here."""

import codecs
import io
import os
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, TypeAlias

from .._native import text as native
from ._options import FileError, ReadOptions
from ._output import FilePath, printable

Source: TypeAlias = FilePath | IO[bytes]

_LONG_TEXT, _PIECE = 2000, 2**16  # characters; a piece stays in the cache
STEP_BYTES = 2**20
_GZIP_MAGIC = b"\x1f\x8b"
# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# What other code pages look like when taken for Windows-1252: runs of accented letters, symbols
# that touch a letter, and rare letters in the wrong case.
_NOT_WESTERN = (
    r"[À-ÿ]{4}|[¡-ÿ]{5}|[\ufffdƒ†‡ˆ‰˜¤¦¨¬¯¸]|[a-z][ŠŽŒŸ]|[A-Za-z][‚„‹›¡¢£¥§©±¶¹³¼½¾¿][a-z]"
)


def name_of(source: Source) -> str:
    """What to call the source in a message."""
    if isinstance(source, str | os.PathLike):
        return printable(os.fspath(source))
    return "standard input" if getattr(source, "name", "") == "<stdin>" else "input"


@contextmanager
def naming(source: Source) -> Iterator[None]:
    """Puts the source's name before the message of any FileError."""
    try:
        yield
    except FileError as error:
        raise FileError(f"{name_of(source)}: {error}") from None


@contextmanager
def damaged_if_raising(kind: str) -> Iterator[None]:
    """Turns whatever another library raises on a bad file into a FileError."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles and old headers, which hold no costs
            yield
    except (FileError, MemoryError):
        raise
    except Exception as error:
        cause = printable(error)[:200] or type(error).__name__
        raise FileError(f"not a readable {kind} file ({cause})") from error


def read_bytes(source: Source, options: ReadOptions) -> bytes:
    """The content, unpacked if it is gzip, and no larger than the limit."""
    if isinstance(source, str | os.PathLike):
        with open(source, "rb") as file:
            size = os.fstat(file.fileno()).st_size
            options.check_bytes(size, "the file holds")
            data = file.read(size) if size else _drain(file, options)
    else:
        data = _drain(source, options)
    if data.startswith(_GZIP_MAGIC):
        from ._archives import gunzip

        return gunzip(data, options)
    return data


def _drain(file: IO[bytes], options: ReadOptions) -> bytes:
    content = io.BytesIO()
    while step := file.read(STEP_BYTES):  # ends at the limit, if the stream never does
        if isinstance(step, str):
            raise TypeError("an open file must be in binary mode")
        content.write(step)
        options.check_bytes(content.tell(), "the stream holds")
    return content.getvalue()


def decode(data: bytes, options: ReadOptions, notes: list[str]) -> str:
    """The text, with no byte-order mark and with every line ending as a newline."""
    encoding = options.encoding or _marked_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise ValueError(f"unknown text encoding {encoding!r}") from None
    except UnicodeDecodeError as error:
        if encoding is not None:
            line = data[: error.start].decode(encoding, "replace").count("\n") + 1
            raise FileError(f"line {line} is not {encoding}; --encoding names another") from None
        text = _decode_legacy(data, error.start, notes)
    if "\r" in text:
        text = io.IncrementalNewlineDecoder(None, translate=True).decode(text, final=True)
    # Old Windows programs end a file with Ctrl-Z.
    text = text.lstrip("\ufeff").rstrip("\x1a")
    for control in "\0\1":
        if control in text:
            raise FileError(
                f"line {_line_at(text, text.index(control))} holds binary data, and the file is "
                "in no known format; if it is text, --encoding names its encoding"
            )
    if len(text) > options.max_rows:
        options.check_rows(occurrences(text, "\n"), "the file has", "lines")
    return text


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Digits and delimiters in unmarked UTF-16 leave every other byte zero.
    even, odd = data[0:4096:2], data[1:4096:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > len(high) / 4 + 4 * low.count(0):
            return encoding
    return None


def _decode_legacy(data: bytes, first_bad: int, notes: list[str]) -> str:
    text = data.decode("cp1252", "replace")
    if "\0" in text:
        return text  # refused as binary by the caller
    strange = re.search(_NOT_WESTERN, text)
    if strange or not data[:first_bad].isascii():
        raise FileError(
            f"line {_line_at(text, strange.start() if strange else first_bad)} is neither UTF-8 "
            "nor Western European text; name its code page with --encoding, such as cp1250, "
            "cp1251, cp850, mac-roman, shift-jis or gbk"
        )
    notes.append("not UTF-8, so read as Windows-1252; if names look wrong, pass --encoding")
    return text


def occurrences(text: str, mark: str) -> int:
    """`text.count(mark)` for one ASCII character, and several times as fast on long text."""
    if len(text) < _LONG_TEXT or not text.isascii():
        return text.count(mark)
    return native.count(text, mark)


def lines_of(text: str) -> Iterator[str]:
    """`text.split("\\n")`, a piece at a time, so that a large file is not held twice."""
    start = 0
    while (end := text.find("\n", start)) >= 0:
        if end - start < _LONG_TEXT:
            end = text.rfind("\n", end, end + _PIECE)
            yield from text[start:end].split("\n")
        else:
            yield text[start:end]
        start = end + 1
    yield text[start:]


def _line_at(text: str, position: int) -> int:
    return text.count("\n", 0, position) + 1


def numbered_lines(text: str, skip: int = 0) -> Iterator[tuple[int, str]]:
    """The lines after the first `skip` that are not blank, each with its number."""
    for number, line in enumerate(text.split("\n")[skip:], skip + 1):
        if line and not line.isspace():
            yield number, line
