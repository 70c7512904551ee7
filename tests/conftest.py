import os
from pathlib import Path
from types import SimpleNamespace

import pytest

from bpmatch import _solve


@pytest.fixture(scope="session")
def data():
    """The folder of public instances."""
    folder = os.environ.get("BPMATCH_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("set BPMATCH_DATA to the folder of public instances")
    return Path(folder).resolve()


@pytest.fixture(params=["routed", "general"])
def either_solver(request, monkeypatch):
    """Runs a test as it is, and with the direct solvers declining, so that every stage runs."""
    if request.param == "general":
        declining = SimpleNamespace(solve=lambda *_: None, solve_sparse=lambda *_: None)
        monkeypatch.setattr(_solve, "small", declining)
