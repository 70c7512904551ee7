"""Dense matrices of the shapes that people bring, most of them made from public data."""

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import softmax

from . import instances
from .race import race
from .report import SPEED_COLUMNS

# The peers need up to a minute for the cohorts, so each is stopped at this multiple of bpmatch's.
MOST_SPEED_UP = 30


def cohorts(whiten):
    """Two groups of survey respondents: many near-copies, and sides of unequal size."""
    x, y = (
        np.loadtxt(instances.folder() / "cohorts" / f"cps_{name}.csv", delimiter=",", skiprows=1)
        for name in ("unmarried", "married")
    )
    both = np.vstack([x, y])
    if whiten:
        scale = np.linalg.cholesky(np.linalg.inv(np.cov(both.T)))
    else:
        scale = np.diag(1 / both.std(axis=0))
    return cdist(x @ scale, y @ scale)


def places(rng):
    """Straight-line distances from airports to airfields, which crowd in different states."""

    def on_sphere(name):
        path = instances.folder() / "places" / f"{name}.csv"
        header = path.read_text(encoding="utf-8").partition("\n")[0].split(",")
        columns = header.index("lat"), header.index("lon")
        read = np.loadtxt(path, delimiter=",", skiprows=1, usecols=columns, quotechar='"')
        lat, lon = np.radians(read.T)
        return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])

    return cdist(on_sphere("airports"), on_sphere("airfields"))


def towns(rng):
    """Two random sets of American towns."""
    path = instances.folder() / "tsplib" / "usa13509.tsp"
    chosen = rng.permutation(np.loadtxt(path, skiprows=9, max_rows=13_509)[:, 1:])
    return cdist(chosen[:2000], chosen[2000:4000])


PUBLIC = {
    "cohorts_whitened": (lambda rng: cohorts(True), 15),
    "cohorts_scaled": (lambda rng: cohorts(False), 15),
    "places": (places, 1),
    "towns": (towns, 1),
}
GENERATED = {
    "eighth_power": (lambda rng: rng.random((1000, 1000)) ** 8, 1),
    "softmax": (lambda rng: -softmax(rng.normal(size=(400, 400)) * 5, axis=1), 1),
}


def matrices(run):
    """Survey cohorts, places and towns; costs that crowd near zero."""
    cases = GENERATED
    if instances.folder() is None:
        run.note("the public data, because BPMATCH_DATA names no folder")
    else:
        cases = PUBLIC | cases
    run.table(*SPEED_COLUMNS)
    for name, (make, least) in run.chosen(cases):
        costs = make(run.rng(name))
        case = "{}, {:,}×{:,}".format(name, *costs.shape)
        run.speed_row(case, *race(run, case, costs, cap=MOST_SPEED_UP), least=least)
