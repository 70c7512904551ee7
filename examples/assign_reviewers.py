"""Gives each paper three reviewers, from a spreadsheet of scores. Needs the `xlsx` extra.

Writes scores.xlsx into the current folder, then reads it as you would read your own.
"""

from collections import defaultdict

import numpy as np
import openpyxl

import bpmatch

REVIEWERS = ["Ada", "Bo", "Chidi", "Dara", "Emil", "Farah", "Goro", "Hana"]
PAPERS = [f"Paper {letter}" for letter in "ABCDEFGHIJ"]


def write_scores(path, rng):
    """Scores from 1 to 10. An empty cell is a conflict of interest, and forbids the pair."""
    book = openpyxl.Workbook()
    book.active.append(["reviewer", *PAPERS])
    for name in REVIEWERS:
        scores = rng.integers(1, 11, len(PAPERS)).tolist()
        scores[rng.integers(len(PAPERS))] = None
        book.active.append([name, *scores])
    book.save(path)


if __name__ == "__main__":
    write_scores("scores.xlsx", np.random.default_rng(0))
    scores = bpmatch.io.read_costs("scores.xlsx", maximize=True).costs
    result = bpmatch.allocate(scores, row_min=3, row_max=4, col_min=3, col_max=3, maximize=True)
    panels = defaultdict(list)
    for reviewer, paper in result.pairs:
        panels[paper].append(reviewer)
    for paper in PAPERS:
        print(f"{paper}: {', '.join(panels[paper])}")
    print(f"total score {result.total}")
