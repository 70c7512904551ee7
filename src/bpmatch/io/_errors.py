"""The errors for a file that cannot be read, and the wording of their messages."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

_MAX_QUOTED_LENGTH = 40
# The options whose values are never a user's text, and so need no quotes.
_UNQUOTED = "format", "metric", "duplicates", "skip_rows", "range"


class FileError(ValueError):
    """A file is wrong or ambiguous. The message names the place, the cause and any remedy.

    Examples
    --------
    >>> from io import BytesIO
    >>> from bpmatch.io import FileError, read_costs
    >>> try:
    ...     read_costs(BytesIO(b"1,2,3\\n4,5,6\\n7,8"))
    ... except FileError as error:
    ...     print(error)
    input: line 3 has 2 cells, but line 1 has 3
    """


class Answer(NamedTuple):
    """One way to read a file that stopped."""

    label: str
    """A clause that can follow "if", such as "they are identifiers"."""
    options: Mapping[str, Any]
    """By the name of the flag, as in `row_names`. A tuple extends a flag that may be repeated.

    `command` is not a flag, but another command to run.
    """
    last_resort: bool = False
    """Whether it is offered only if no other answer leads to a reading."""
    questions: int = 1
    """How many questions it answers, one after another."""

    def settings(self) -> Iterator[tuple[str, str | None]]:
        """Each flag, with its value if it takes one."""
        for name, value in self.options.items():
            flag = name.replace("_", "-")
            if isinstance(value, bool):
                yield f"--{'' if value else 'no-'}{flag}", None
            elif name != "command":
                yield from ((f"--{flag}", str(v)) for v in _as_tuple(value))

    def words(self) -> list[str]:
        """The flags as the words of a command."""
        return [word for setting in self.settings() for word in setting if word is not None]

    def flags(self) -> str:
        """The flags as they are typed in a shell."""
        typed = []
        for flag, value in self.settings():
            plain = flag[2:].replace("-", "_") in _UNQUOTED or (flag, value) == ("--forbidden", "0")
            typed += [flag] if value is None else [flag, value if plain else shell_quoted(value)]
        return " ".join(typed)


class Extended(str):
    """A flag's value with a further part after a colon. It replaces only the value it extends."""

    def extends(self, value: object) -> bool:
        """Whether this is that value, followed by a colon and more."""
        return self.startswith(f"{value}:")


def answer(label: str, **options: Any) -> Answer:
    """An answer with those options that are not None or empty, and its text fit for a terminal."""
    kept: dict[str, Any] = {}
    for name, value in options.items():
        if isinstance(value, list | tuple):
            kept |= {name: tuple(map(one_line, value))} if value else {}
        elif value is not None:
            kept[name] = one_line(value) if isinstance(value, str) else value
    return Answer(label, kept)


def _as_tuple(value: Any) -> tuple[Any, ...]:
    return value if isinstance(value, tuple) else (value,)


class Stop(FileError):
    """Reading stopped at a question, which one of the `answers` may settle.

    The readers propose answers freely. `_trials.tried` keeps those with which the file then reads,
    and no other is shown to a user.
    """

    def __init__(self, question: str, *answers: Answer | None) -> None:
        self.question = question
        self.answers = tuple(each for each in answers if each is not None)
        offers = ", or ".join(f"{each.flags()} if {each.label}" for each in self.answers)
        parts = question, offers and f"pass {offers}", self.caveat
        super().__init__("; ".join(filter(None, parts)))

    @property
    def caveat(self) -> str:
        """What to change before an answer is used, if anything."""
        if not any("value" in each.options for each in self.answers):
            return ""
        return (
            "the words are only numbered as they appear, so put in what each should cost, "
            "and give a word that rules a pair out to --forbidden instead"
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return Stop, (self.question, *self.answers)


def question_of(error: Exception) -> str:
    """The error's message without any flags that it offers."""
    return error.question if isinstance(error, Stop) else str(error)


class SheetError(Stop):
    """It is not clear which worksheet to read."""

    def __init__(self, titles: Sequence[str]) -> None:
        answers = (answer(f"the table is on {quoted(title)}", sheet=title) for title in titles)
        super().__init__(f"the workbook has the sheets {listed(titles, 10)}", *answers)
        self.titles = titles


def one_line(text: str) -> str:
    """The text with a space for each line break or other control character."""
    return text if text.isprintable() else "".join(c if c.isprintable() else " " for c in text)


def shell_quoted(name: str) -> str:
    """Quotes a name in full, so that it can be pasted into a shell after a flag."""
    return "'" + one_line(name).replace("'", "'\\''") + "'"


def listed(names: Sequence[object], most: int = 6) -> str:
    """Quotes the first `most` names for a message, and counts the rest."""
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(map(quoted, names[:most])) + more


def quoted(text: object) -> str:
    """Quotes text from a file for a message, shortened and with control characters escaped."""
    shown = repr(text)
    if len(shown) <= _MAX_QUOTED_LENGTH:
        return shown
    return f"{shown[:_MAX_QUOTED_LENGTH]}...{shown[0] * isinstance(text, str)}"


def counted(count: int, noun: str) -> str:
    """Formats a count with its noun, as in "1 cell" and "2 cells"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
