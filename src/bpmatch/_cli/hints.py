"""Turning the answers to a stop into complete commands, each of which has been tried."""

import shlex
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, NoReturn

from ..io._errors import Answer, Extended, Stop
from ..io._trials import tried
from .console import BAD_INPUT, say
from .files import READING, FilesRead, Readings

# These commands read all their input first, and return the rest of their work.
READ_FIRST = "solve", "transport", "pair"
_TAKE_ANY_TEXT = "--forbidden", "--ignore", "--use", "--names"


def reading_or_asking(read: Callable[[Sequence[str]], Any], words: Sequence[str]) -> Any:
    """Returns `read(words)`. If that stops, raises the stop with only those answers that read.

    `words` are a command's name and its arguments.
    """
    state = Readings()

    def attempt(answer: Answer) -> None:
        changed = words_for(words, answer)
        # The other commands would go on to solve and print, so they are ended after their costs.
        state.ends_command = changed[0] not in READ_FIRST
        with suppress(FilesRead):
            read(changed)

    token = READING.set(state)
    try:
        return read(words)
    except Stop as stop:
        if state.has_costs and words[0] not in READ_FIRST:  # a trial would end before this stop
            raise Stop(stop.question) from None
        raise tried(stop, attempt, list(state.sources.values())) from None
    finally:
        READING.reset(token)


def _parts(words: Sequence[str], answer: Answer) -> tuple[list[str], list[str]]:
    """The words without the flags that the answer replaces, and apart those from "--" on."""
    values = {f"--{name.replace('_', '-')}": value for name, value in answer.options.items()}
    replaced = {flag: new for flag, new in values.items() if not isinstance(new, tuple | bool)}
    kept, rest = [answer.options.get("command", words[0])], iter(words[1:])
    for word in rest:
        if word == "--" and kept[-1] not in _TAKE_ANY_TEXT:
            return kept, [word, *rest]
        flag, equals, old = word.partition("=")
        if flag not in replaced:
            kept.append(word)
            continue
        old, new = old if equals else next(rest, ""), replaced[flag]
        if isinstance(new, Extended) and not new.extends(old):
            kept += [word] if equals else [word, old]
    return kept, []


def words_for(words: Sequence[str], answer: Answer) -> list[str]:
    """The words of the command with this answer."""
    kept, last = _parts(words, answer)
    return [*kept, *answer.words(), *last]


def command_for(words: Sequence[str], answer: Answer) -> str:
    """The command with this answer, quoted for a POSIX shell."""
    kept, last = _parts(words, answer)
    return " ".join(filter(None, ["bpmatch", shlex.join(kept), answer.flags(), shlex.join(last)]))


def ask(stop: Stop, words: Sequence[str]) -> NoReturn:
    """Ends the command with the question, and a command for each answer."""
    say(f"error: {stop.question}", "error", stderr=True)
    for answer in stop.answers:
        say(f"If {answer.label}:", stderr=True)
        say(f"  {command_for(words, answer)}", stderr=True)
    if stop.caveat:
        say(f"Note: {stop.caveat}.", "note", stderr=True)
    raise SystemExit(BAD_INPUT)
