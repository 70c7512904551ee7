import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def data():
    """The folder of public instances."""
    folder = os.environ.get("BPMATCH_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("set BPMATCH_DATA to the folder of public instances")
    return Path(folder).resolve()
