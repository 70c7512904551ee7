"""Outer rows and columns that sum or average the others, found by their values.

Each cell that matches is weighed by how likely a plain cost would be to match, given the spread of
the cells that it summarises. So a small table must match more tellingly than a large one.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._base.types import Array
from ._names import COINCIDENCE, is_series
from ._table import OUTER
from ._words import MAYBE_SUM, STATISTIC, SUM, Vocabulary

# This many cells of a line are evidence enough.
MOST_COMPARED = 24
_MOST_DECIMALS = 6
_MOST_GROUPED, _LARGEST_GROUP = 10_000, 500  # rows, in a table that is subtotalled by hand
_ROUNDED_SHARE = 0.01
_NAMESAKES, _NAMESAKE_CHANCE = {"max": "greatest", "min": "least"}, 0.02
_FILLER = Vocabulary("grand row column col sub of the")


class Summary(NamedTuple):
    """A line that is, or is called, a summary of the others."""

    line: int
    what: str
    sure: bool
    """Whether its name and its values agree."""


def find_summary(values: Array, allowed: Array, names: Sequence[str]) -> Summary | None:
    """The first such row of `values`, whose names are empty where it has none."""
    size = len(values)
    named = bool(names[0] or names[-1])
    for depth in range(1, OUTER + 1):
        for line, rest in (size - depth, slice(size - depth)), (depth - 1, slice(depth, size)):
            if size - depth < 2:
                continue
            name, others = names[line], names[rest]
            called = SUM.occurs_in(name) or MAYBE_SUM.covers(name)
            alike = list(others[:MOST_COMPARED])
            if called and any(SUM.occurs_in(other) for other in alike[OUTER:-OUTER]):
                called = False  # as in "Total A", "Total B"
            if size - depth < 3 - named or (
                named and is_series([*alike[:OUTER], name][: len(alike) + 1])
            ):
                continue
            if len(name) == 1 and is_series(list(names[:MOST_COMPARED])):
                continue
            if STATISTIC.covers(name) and (found := _statistic(values, allowed, names, line)):
                return found
            what, chance = _match(values[line], allowed[line], values[rest], allowed[rest], called)
            if what and SUM.occurs_in(name) and called:
                return Summary(line, f"the {what}", sure=True)
            # A name that speaks of sums, or breaks a series, makes a coincidence less likely.
            chance *= 0.01 if called or (named and is_series(alike)) else 1 if named else 100
            if what and chance * (1 if depth == 1 else 100) < COINCIDENCE:
                return Summary(line, f"the {what}", sure=called and chance < COINCIDENCE**2)
            # A total may count lines that are no longer there.
            if called and SUM.occurs_in(name) and (values[line] > values[rest].max(axis=0)).all():
                return Summary(line, "perhaps a total", sure=False)
    return None


def _statistic(values: Array, allowed: Array, names: Sequence[str], line: int) -> Summary | None:
    """Max and Min are people too, so the values must bear the name out."""
    outer = {*range(min(OUTER, len(names))), *range(max(len(names) - OUTER, 0), len(names))}
    called = [k for k in outer if STATISTIC.covers(names[k]) or is_called_summary(names[k])]
    others, present = np.delete(values, called, 0), np.delete(allowed, called, 0)
    if len(others) < 2 or not (allowed[line].all() and present.any(axis=0).all()):
        return None
    others[~present] = np.nan
    with np.errstate(all="ignore"):
        statistics = {
            "least": np.nanmin(others, axis=0),
            "greatest": np.nanmax(others, axis=0),
            "median": np.nanmedian(others, axis=0),
            "count": present.sum(axis=0),
        }
    found = {
        k: what
        for k in called
        for what, own in statistics.items()
        if (values[k] == own).all() and _NAMESAKES.get(names[k].lower(), what) == what
    }
    if line not in found:
        return None
    if names[line].lower() not in _NAMESAKES:
        return Summary(line, f"the {found[line]}", sure=values.shape[1] > 2)
    # By chance, a cell matches about as often as the others of its line do.
    matches = np.array([(others == values[k]).sum(axis=0) for k in found])
    chance = np.prod(np.maximum(matches / (len(others) + 1), 1.5 / len(np.unique(others))))
    if chance > _NAMESAKE_CHANCE and len(found) == 1:
        return None
    return Summary(line, f"the {found[line]}", sure=len(found) > 1 and chance < COINCIDENCE)


def find_subtotals(values: Array, names: Sequence[str]) -> tuple[list[int], bool]:
    """The rows that each sum the group above, if several do, and whether their names agree."""
    if len(names) > _MOST_GROUPED:
        return [], False
    found: list[int] = []
    with np.errstate(all="ignore"):
        while (first := found[-1] + 1 if found else 0) < len(values) - 1:
            rest = values[first : first + _LARGEST_GROUP]
            sums, terms = rest[:-1].cumsum(axis=0, dtype=float), (rest[:-1] != 0).cumsum(axis=0)
            close = np.abs(rest[1:] - sums) <= _ROUNDED_SHARE * np.abs(sums)
            telling = ((terms > 1) & (np.abs(sums) > 2)).sum(axis=1) > 2
            rows = np.flatnonzero(close.all(axis=1)).tolist()
            rows = [k for k in rows if telling[k] or SUM.occurs_in(names[first + 1 + k])]
            if not rows:
                break
            found.append(first + 1 + rows[0])
    if len(found) < 2 or found[-1] < len(names) - OUTER:
        return [], False
    return found, all(SUM.occurs_in(names[row]) for row in found)


def is_called_summary(name: str) -> bool:
    """Whether a name says "total" or the like, and nothing else."""
    return SUM.occurs_in(name) and SUM.covers(
        " ".join(w for w in name.split() if w.lower() not in _FILLER)
    )


def _match(
    line: Array, filled: Array, others: Array, present: Array, called: bool
) -> tuple[str, float]:
    """ "sum" or "mean" if the line is one, with the chance that plain costs would be so close."""
    usable = filled & present.any(axis=0)
    if not usable.any():
        return "", 1.0
    with np.errstate(all="ignore"):
        sums, counts = others.sum(axis=0)[usable], present.sum(axis=0)[usable]
        line, head = line[usable], others[:100, usable]
        own, theirs = _unit(line), _unit(head)
        noise = 1e-9 * np.abs(line)
        # Cells that are shown rounded need not add up to their rounded sum.
        drift = theirs / 2 if theirs < 1 or called else 0.0
        rounding = own / 2 if own > theirs or drift else 0.0
        spread = np.maximum(head.max(axis=0), line) - np.minimum(head.min(axis=0), line)
        nonzero = np.count_nonzero(head, axis=0)
        terms = np.minimum(nonzero, 6) * (head.min(axis=0) >= 0)
        rarity = np.array([math.factorial(count) for count in terms])
        readings = [
            ("sum", [sums], 0.0, rarity),
            ("mean", [sums / counts, sums / len(others)], 0.0, 1),
            ("sum", [sums], rounding + drift * np.sqrt(counts), rarity),
            ("mean", [sums / counts, sums / len(others)], own / 2 + drift * (theirs < 1), 0.6),
        ]
        for what, targets, slack, rare in readings:
            chances = np.maximum(2 * (slack + noise), theirs) / (spread + theirs) / rare
            # A copy of one cell is no sign of a sum.
            chances = np.where(nonzero > 1, np.minimum(chances, 1), 1)
            # A mean of whole numbers shows itself by its decimals.
            prior = 0.01 if own < theirs and what == "mean" else 1.0
            for target in targets:
                close = np.abs(line - target) <= slack + noise
                if close.all():
                    return what, prior * float(chances.prod())
                # Where a row of sums crosses a column of means, the corner is only one of them.
                if len(close) > 2 and close[:-1].all():
                    return what, prior * float(chances[:-1].prod()) * 10
    return "", 1.0


def _unit(values: Array) -> float:
    """The place value of the last decimal that any of the values has."""
    for decimals in range(_MOST_DECIMALS):
        if (np.abs(np.round(values, decimals) - values) <= 1e-12 * np.abs(values)).all():
            return 10.0**-decimals
    return 10.0**-_MOST_DECIMALS
