"""Runs part of a test on another build of the kernels, which is chosen at import."""

import os
import pickle
import subprocess
import sys
from pathlib import Path


def evaluate_with(asked, test_file, expression):
    """Evaluates among a test file's names and `instruction_set`, in a process of its own."""
    script = (
        f"import pickle, runpy, sys; sys.path.insert(0, {str(Path(__file__).parent)!r})\n"
        "from bpmatch._native import instruction_set\n"
        f"value = eval({expression!r}, globals() | runpy.run_path({test_file!r}))\n"
        "sys.stdout.buffer.write(pickle.dumps(value))"
    )
    environment = os.environ | {"BPMATCH_SIMD": asked}
    return pickle.loads(subprocess.check_output([sys.executable, "-c", script], env=environment))
