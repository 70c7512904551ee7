"""Collects one suite's tables, targets and raw timings, and words them as Markdown."""

import dataclasses
import statistics
import sys
import zlib

import numpy as np

SPEED_COLUMNS = ("case", "bpmatch", "1 thread", "fastest peer", "speed-up", "1 thread", "target")


class Run:
    """One suite as it runs."""

    def __init__(self, only=(), scale=1.0, patience=1.0):
        self.only, self.scale, self.patience = only, scale, patience
        self.tables, self.targets, self.timings, self.notes, self.speed_ups = [], [], [], [], {}

    def wants(self, name):
        return not self.only or name in self.only

    def chosen(self, cases):
        """The items of a dict by name that the command line asked for."""
        return [(name, case) for name, case in cases.items() if self.wants(name)]

    def size(self, n):
        return max(round(n * self.scale), min(n, 20))

    def rng(self, name):
        """A generator that gives a case the same input whatever else runs."""
        return np.random.default_rng(zlib.crc32(name.encode()))

    def record(self, case, solver, timing):
        fields = dataclasses.asdict(dataclasses.replace(timing, answer=None))
        self.timings.append({"case": case, "solver": solver, **fields})

    def note(self, text):
        self.notes.append(text)

    def table(self, *columns):
        self.tables.append([columns])

    def row(self, *cells):
        columns = self.tables[-1][0]
        self.tables[-1].append((*cells, *[""] * (len(columns) - len(cells))))
        print("  " + " | ".join(map(str, cells)), file=sys.stderr, flush=True)

    def target(self, what, figure, *, least=None, most=None, unit="×"):
        """Records a figure against its target, and words the verdict."""
        met = figure >= least if most is None else figure <= most
        goal = f"≥ {least:.3g}{unit}" if most is None else f"≤ {most:g}{unit}"
        self.targets.append({"what": what, "figure": figure, "goal": goal, "met": bool(met)})
        return f"{goal}: {'met' if met else '**missed**'}"

    def speed_row(self, case, every, one, best, *, least):
        """A row under SPEED_COLUMNS; `one` is None for a call that takes no thread count.

        Returns the speed-ups with all threads and with one.
        """
        ratios = self.speed_ups[case] = [best.seconds / t.seconds for t in (every, one) if t]
        above = "" if best.name else "> "
        self.row(
            case,
            duration(every.seconds),
            duration(one.seconds) if one else "",
            peer_time(best),
            above + times(ratios[0]),
            above + times(ratios[1]) if one else "",
            self.target(case, ratios[0], least=least) if least else "",
        )
        return ratios

    def mean_row(self, what, ratios, *, least):
        """The geometric means of `speed_row`'s results, with a verdict if no case was left out."""
        if ratios:
            means = [statistics.geometric_mean(column) for column in zip(*ratios, strict=True)]
            verdict = "" if self.only else self.target(f"{what}, mean", means[0], least=least)
            self.row("**geometric mean**", "", "", "", *map(times, means), verdict)

    def markdown(self, *, targets):
        """The tables and notes. The docs get them without the columns of targets."""
        tables = self.tables if targets else map(_without_targets, self.tables)
        parts = [markdown_table(rows) for rows in tables if len(rows) > 1]
        if self.notes:
            parts.append("Not counted: " + "; ".join(self.notes) + ".")
        return "\n\n".join(parts)


def _without_targets(rows):
    kept = [k for k, title in enumerate(rows[0]) if title != "target"]
    return [[row[k] for k in kept] for row in rows]


def markdown_table(rows):
    lines = ["| " + " | ".join(map(str, row)) + " |" for row in rows]
    lines.insert(1, "|---" * len(rows[0]) + "|")
    return "\n".join(lines)


def figure(value):
    """Three significant digits, without an exponent."""
    return f"{value:,.0f}" if value >= 99.95 else f"{value:#.3g}"


def times(ratio):
    return f"{figure(ratio)}×"


def duration(seconds):
    if seconds >= 1:
        return f"{figure(seconds)} s"
    return f"{figure(seconds * 1e3)} ms" if seconds >= 1e-3 else f"{figure(seconds * 1e6)} µs"


def megabytes(count):
    return f"{figure(count / 1e6)} MB"


def peer_time(best):
    if best.name is None:
        return f"none within {duration(best.seconds)}"
    return f"{duration(best.seconds)} {best.name}"
