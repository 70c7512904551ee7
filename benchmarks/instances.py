"""The public instances, from the folder that BPMATCH_DATA names, as problems to minimise."""

import os
import re
from functools import partial
from pathlib import Path

import numpy as np
from scipy.io import mmread
from scipy.sparse import csr_array
from scipy.spatial.distance import cdist


def folder():
    """The folder of public instances, or None."""
    name = os.environ.get("BPMATCH_DATA")
    return Path(name) if name and Path(name).is_dir() else None


def orlib(name):
    numbers = np.array((folder() / "orlib" / f"{name}.txt").read_text().split(), dtype=np.int64)
    n = int(numbers[0])
    if len(numbers) == 1 + n * n:
        return numbers[1:].reshape(n, n).copy()
    rows, cols, costs = numbers[1:].reshape(-1, 3).T
    return csr_array((costs, (rows - 1, cols - 1)), shape=(n, n))


def suitesparse(name):
    """−ln|a|, whose best assignment puts the largest product on the diagonal."""
    matrix = csr_array(mmread(folder() / "suitesparse" / f"{name}.mtx"))
    matrix.eliminate_zeros()
    matrix.data = -np.log(np.abs(matrix.data))
    return matrix


def tsplib(name):
    """Distances with the diagonal forbidden: the assignment bound of a tour."""
    text = (folder() / "tsplib" / name).read_text()
    n = int(re.search(r"DIMENSION\s*:\s*(\d+)", text)[1])
    numbers = np.array(text.split("_SECTION")[1].replace("EOF", "").split(), dtype=float)
    if name.endswith(".atsp"):
        costs = numbers.reshape(n, n)
    else:
        cities = numbers.reshape(n, 3)[:, 1:]
        costs = cdist(cities, cities)
        costs += 0.5
        np.floor(costs, out=costs)
    np.fill_diagonal(costs, np.inf)
    return costs


def cost_eps():
    return np.loadtxt(folder() / "solver_repos" / "cost_eps.csv.gz", delimiter=",")


# name -> (loader, known optimum)
PUBLIC = {
    "assign100": (partial(orlib, "assign100"), 305),
    "assign400": (partial(orlib, "assign400"), 804),
    "assign800": (partial(orlib, "assign800"), 1552),
    "assignp1500": (partial(orlib, "assignp1500"), 5839),
    "assignp5000": (partial(orlib, "assignp5000"), 48533),
    "rajat19": (partial(suitesparse, "rajat19"), 2692.559103082),
    "hangGlider_2": (partial(suitesparse, "hangGlider_2"), -1313.270614079),
    "cryg2500": (partial(suitesparse, "cryg2500"), -6805.004072634),
    "bayer10": (partial(suitesparse, "bayer10"), 49765.696571750),
    "ftv170": (partial(tsplib, "ftv170.atsp"), 2631),
    "rbg443": (partial(tsplib, "rbg443.atsp"), 2720),
    "pr2392": (partial(tsplib, "pr2392.tsp"), 319048),
    "usa13509": (partial(tsplib, "usa13509.tsp"), 16818477),
    "cost_eps": (cost_eps, 224.8899507294651),
}
