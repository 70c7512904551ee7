"""The files that flags name beside the costs, such as capacities, groups or forced pairs.

The reading flags describe the costs alone. So a part of such a file is named after the file itself,
as FILE:HEADING, FILE:SHEET or FILE:SHEET:HEADING.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..io._errors import Answer, Extended, Stop
from ..io._input import Source
from ..io._options import ReadOptions
from .files import is_file, source_of

# A placeholder in an answer's options, which `naming_flag` replaces with the flag's name.
OWN_FLAG = "own_flag"


def file_in(text: str) -> str | None:
    """The longest start of a flag's text that names a file, and ends at a colon or at the end."""
    ends = [colon.start() for colon in re.finditer(":", text)]
    return next((text[:end] for end in reversed([*ends, len(text)]) if is_file(text[:end])), None)


@contextmanager
def side_file(text: str, reading: ReadOptions) -> Iterator[tuple[Source, str | None]]:
    """Gives the file or sheet that the text names, and the heading if it names one.

    A question about the file's sheets or columns gets answers that extend the text.
    """
    from ..io._layouts.name_lists import chosen_sheet

    name = file_in(text)
    assert name is not None
    try:
        yield chosen_sheet(source_of(Path(name)), text[len(name) + 1 :], reading)
    except Stop as stop:
        raise Stop(stop.question, *(_for_flag(each, text) for each in stop.answers)) from None


def _for_flag(answer: Answer, text: str) -> Answer | None:
    if part := answer.options.get("sheet") or answer.options.get("column"):
        return Answer(answer.label, {OWN_FLAG: Extended(f"{text}:{part}")})
    return answer if "decimal" in answer.options else None
