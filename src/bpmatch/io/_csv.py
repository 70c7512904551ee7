"""Delimited text: commas, semicolons, tabs, bars or spaces."""

import csv
import re
from collections.abc import Iterator
from itertools import islice

from ._cells import SEP
from ._grid import Grid, is_blank
from ._input import lines_of
from ._options import FileError, ReadOptions
from ._spelling import is_number

# In order of trust: commas also turn up in names and numbers, and the others seldom do.
_DELIMITERS = "\t;|,"
_SAMPLE_LINES = 50
_SAMPLE_LENGTH = 500
_DECLARED = re.compile(r'"?sep=([^"])"?\s*', re.IGNORECASE)
_QUOTED = re.compile(r'"[^"]*"')
_PADDING = re.compile(r"(?<=[,;])[ \t]+|[ \t]+(?=[,;])")
_COMMENT = re.compile(r"#(?: |$)")


def read_csv(text: str, options: ReadOptions) -> Grid:
    """The text's cells."""
    skip = min(options.skip_rows, len(text) + 1)
    delimiter = options.delimiter or ("\t" if options.format == "tsv" else None)
    if declared := _DECLARED.fullmatch(next(lines_of(text))):  # Excel's way to name the delimiter
        delimiter, skip = delimiter or declared[1], max(skip, 1)
    delimiter = delimiter or _detect_delimiter(text, skip)

    rows: list[str] = []
    numbers: list[int] = []
    remaining = enumerate(islice(lines_of(text), skip, None), skip + 1)
    for number, line in remaining:
        if _COMMENT.match(line) and (not rows or delimiter == " " or delimiter not in line):
            continue
        row = _split(line, number, remaining, delimiter)
        if SEP in row or not is_blank(row):
            rows.append(row)
            numbers.append(number)
    return Grid(rows, numbers, delimiter)


def _detect_delimiter(text: str, skip: int) -> str:
    """The most trusted delimiter that most lines with numbers use, else a space."""
    starts = _sample(text, skip, "[0-9]") or _sample(text, skip, r"\S")
    sample = [_PADDING.sub("", _QUOTED.sub("q", start).strip(" ")) for start in starts]
    counts = {mark: sum(mark in line for line in sample) for mark in _DELIMITERS}
    most = max(counts.values())
    if counts["\t"] and _aligned_by_eye(sample):
        return " "
    spaced = sum(" " in line for line in sample)
    if sample and (most == 0 or (2 * most < spaced and not any(m in sample[-1] for m in counts))):
        return " "
    return next((mark for mark, count in counts.items() if 2 * count > most), ",")


def _sample(text: str, skip: int, pattern: str) -> list[str]:
    """The starts of the first lines in which the pattern occurs."""
    lines = islice(lines_of(text), skip, None)
    starts = (line[:_SAMPLE_LENGTH] for line in lines if not _COMMENT.match(line))
    return list(islice(filter(re.compile(pattern).search, starts), _SAMPLE_LINES))


def _aligned_by_eye(sample: list[str]) -> bool:
    """Whether tabs and spaces together part lines of numbers evenly, and tabs alone do not."""
    if len({line.count("\t") for line in sample}) == 1:
        return False
    words = [line.split() for line in sample]
    return len(set(map(len, words))) == 1 and all(is_number(w) for line in words for w in line)


def _split(line: str, number: int, remaining: Iterator[tuple[int, str]], delimiter: str) -> str:
    """The record that begins with `line`, with SEP between its cells."""
    if '"' not in line:
        return SEP.join(line.split()) if delimiter == " " else line.replace(delimiter, SEP)
    if delimiter == " ":
        line = line.replace("\t", " ").strip()
    else:
        # A quoted name before plain numbers is common, and needs no parser.
        end = line.rfind('"')
        if line.find('"', 1) == end and line[0] == '"' and line.startswith(delimiter, end + 1):
            return line[1:end] + line[end + 1 :].replace(delimiter, SEP)

    def continuation() -> Iterator[str]:
        yield f"{line}\n"
        for _, following in remaining:
            yield f"{following}\n"
        raise FileError(f"line {number}: a quotation mark is never closed")

    try:
        return SEP.join(
            next(csv.reader(continuation(), delimiter=delimiter, skipinitialspace=True))
        )
    except csv.Error as error:
        raise FileError(f"line {number}: a quoted cell cannot be read ({error})") from None
