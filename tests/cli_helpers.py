"""Running the command line within the test's process."""

import contextlib
import io
import json
import sys
from pathlib import Path
from typing import NamedTuple
from unittest import mock

from bpmatch import _cli


class Done(NamedTuple):
    exit_code: int
    stdout: str
    output: str


def invoke(arguments, stdin=None):
    out, err, status = io.StringIO(), io.StringIO(), 0
    given = io.TextIOWrapper(io.BytesIO((stdin or "").encode()))
    with (
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(err),
        mock.patch.object(sys, "stdin", given),
    ):
        try:
            _cli.run(list(map(str, arguments)))
        except SystemExit as stop:
            status = stop.code
    return Done(status, out.getvalue(), out.getvalue() + err.getvalue())


def run(*arguments, status=0, stdin=None):
    done = invoke(arguments, stdin)
    assert done.exit_code == status, done.output
    return done.output


def solved(*arguments, **settings):
    return json.loads(run("solve", *arguments, "--json", **settings))


def write(name, content):
    Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
    return name
