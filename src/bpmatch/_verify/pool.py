"""The claims of a result of `pair_up`. docs/pairing.md states the certificate.

As in certificate.py, numbers are Python integers over one denominator, turned so that less is
better, and floats only clear the entries that hold by a safe margin.
"""

import math
from fractions import Fraction

import numpy as np

from .._base.types import Array, Indices
from .._result import Result
from .certificate import _finite
from .family import Family
from .inequality import Inequality
from .points import Distances
from .pool_reading import off_diagonal, suspects
from .precision import PRECISION_BITS, SPREAD, ordinary_size
from .ratios import on_one_scale, shown
from .reading import invalid_cost
from .tables import Block, Table


class PoolCertificate:
    """A result's pairs, which are checked at once, and its duals."""

    def __init__(self, table: Table, result: Result) -> None:
        assert result.blossoms is not None
        self.table, self.result, size = table, result, table.shape[0]
        self.sign = -1 if result.maximize else 1
        self.rows, self.cols, chosen = _chosen_pairs(table, result)
        _check_size(table, result)
        self.family = Family(size, result.blossoms.parents)
        duals = _finite("row duals", result.row_duals, size)
        if not np.array_equal(duals, result.col_duals):
            raise ValueError("the duals are invalid: in one pool, both sides have the same")
        parts, self.denominator = on_one_scale(
            chosen,
            duals,
            _finite("blossom duals", result.blossoms.duals, self.family.whole),
            _finite("threshold", np.array([result.threshold or 0], dtype=object), 1),
        )
        self.costs, self.duals, self.blossom_duals, (self.shift,) = (self.sign * p for p in parts)
        self.discounts = self.family.accumulated(self.blossom_duals)
        exact = result._exact or table.dtype.kind != "f"
        self.allowance = Fraction() if exact else self._allowance(chosen)

    @property
    def total(self) -> Fraction:
        """The sum of the chosen costs, turned so that less is better."""
        return Fraction(self.costs.sum(), self.denominator)

    @property
    def bound(self) -> Fraction:
        """What feasible duals prove, turned likewise."""
        count, free = len(self.costs), self.result.threshold is not None
        bound = self.shift * count + sum(self.duals if free else sorted(self.duals)[: 2 * count])
        bound += (self.blossom_duals * (self.family.sizes // 2).astype(object)).sum()
        proven = Fraction(bound, self.denominator)
        whole = self.table.integral and self.shift % self.denominator == 0
        return Fraction(math.ceil(proven)) if whole else proven

    def check_feasible(self) -> None:
        """Checks the signs of the duals, and their inequality at every allowed pair."""
        signed = [("blossom", self.blossom_duals), ("node", self.duals)]
        for noun, duals in signed[: 1 if self.result.threshold is None else 2]:
            for k in np.flatnonzero(duals > 0)[:1]:
                raise ValueError(f"the duals are infeasible: that of {noun} {k} has the wrong sign")
        scale = 2 * self.allowance.denominator
        denominator = self.denominator * scale
        share = (
            self.shift * self.allowance.denominator - self.allowance.numerator * self.denominator
        )
        u, z = self.duals * scale + share, self.discounts * scale
        inequality = Inequality(self.table, self.sign, [u, z], denominator, self.allowance)
        above_u, above_z = inequality.above
        for block in suspects(self.table, above_u, self.family, above_z, self.sign):
            limits = above_u[block.rows] + above_u[block.cols]
            block = self._allowed(block.where(~inequality.cleared(block, limits)))
            blossoms = self.family.around_pairs(block.rows, block.cols)
            limits = above_u[block.rows] + above_u[block.cols] + above_z[blossoms]
            doubtful = ~inequality.cleared(block, limits)
            block = block.where(doubtful)
            inequality.check(block, u[block.rows] + u[block.cols] + z[blossoms[doubtful]])

    def check_optimal(self) -> None:
        """Checks complementary slackness: of the pairs, the unpaired nodes and the blossoms."""
        if self.bound >= self.total and not self.allowance:
            return
        claim = "optimal is claimed without proof"
        rows, cols, allowed = self.rows, self.cols, math.floor(self.allowance * self.denominator)
        blossoms = self.family.around_pairs(rows, cols)
        slacks = self.costs - self.duals[rows] - self.duals[cols] - self.discounts[blossoms]
        for k in np.flatnonzero(slacks - self.shift > allowed)[:1]:
            slack = shown(Fraction(slacks[k] - self.shift, self.denominator))
            raise ValueError(
                f"{claim}: the chosen pair ({rows[k]}, {cols[k]}) has a slack of {slack}"
            )
        paired = np.bincount(np.append(rows, cols), minlength=len(self.duals)) > 0
        if self.result.threshold is not None or paired.any():
            level = max(self.duals[paired]) if self.result.threshold is None else 0
            for node in np.flatnonzero(~paired & (level - self.duals > allowed))[:1]:
                raise ValueError(f"{claim}: the dual of node {node} does not fit its 0 pairs")
        room = self.family.sizes // 2 - self.family.pairs_within(blossoms)
        for k in np.flatnonzero((room > 0) & (self.blossom_duals != 0))[:1]:
            raise ValueError(f"{claim}: blossom {k} has a dual, and room for another pair")

    def _allowed(self, block: Block) -> Block:
        block = block.where(block.rows != block.cols)
        if block.values.dtype.kind == "f":
            for k in np.flatnonzero(~(self.sign * block.values > -np.inf))[:1]:
                raise invalid_cost(block.rows[k], block.cols[k], block.values[k])
        return block.finite()

    def _allowance(self, chosen: Array) -> Fraction:
        parts = self.costs, self.duals, self.blossom_duals
        largest = Fraction(max(np.abs(part).max(initial=0) for part in parts), self.denominator)
        ordinary = ordinary_size(chosen, _best_costs(self.table, self.sign))
        limit = largest if ordinary is None else SPREAD * Fraction(ordinary)
        return min(largest, limit) / (1 << PRECISION_BITS)


def _best_costs(table: Table, sign: int) -> Array:
    """Each node's least `sign * cost` with another."""
    size = table.shape[0]
    best = np.full(size, np.inf)
    blocks = table.blocks()
    if isinstance(table, Distances) and size:  # any partner gives a limit for the search
        order = table._row_boxes.order
        best[order] = sign * table.at(order, np.roll(order, 1))[0]
        for rows in table._row_boxes.groups:
            _without_loops(table._block(rows, rows), sign).lower(best, 0, sign)
        blocks = table.suspects(best, np.zeros(size), sign)
    for block in blocks:
        block = _without_loops(block, sign)
        for side in 0, 1:
            block.lower(best, side, sign)
    return best


def _without_loops(block: Block, sign: int) -> Block:
    return block._replace(values=np.where(block.rows == block.cols, sign * np.inf, block.values))


def _chosen_pairs(table: Table, result: Result) -> tuple[Indices, Indices, Array]:
    """The ends and costs of the result's pairs, if they are disjoint and allowed."""
    rows, cols = np.asarray(result.rows), np.asarray(result.cols)
    if rows.ndim != 1 or rows.shape != cols.shape:
        raise ValueError("the pairs are invalid: rows and cols must be 1-D and of one length")
    ends = _nodes("the pairs are invalid", np.append(rows, cols), table.shape[0])
    rows, cols = ends.reshape(2, -1)
    for k in np.flatnonzero(rows > cols)[:1]:
        raise ValueError(f"the pairs are invalid: ({rows[k]}, {cols[k]}) is not in rising order")
    (there, above), (back, below) = table.at(rows, cols), table.at(cols, rows)
    for k in np.flatnonzero(above & below & (there != back))[:1]:
        raise ValueError(f"the costs are not symmetric at ({rows[k]}, {cols[k]})")
    costs, allowed = np.where(above, there, back), above | below
    if costs.dtype.kind == "f":
        allowed &= np.isfinite(costs)
    for k in np.flatnonzero(~allowed)[:1]:
        raise ValueError(f"the pair ({rows[k]}, {cols[k]}) is forbidden")
    return rows, cols, costs


def _nodes(fault: str, nodes: Array, size: int) -> Indices:
    if len(nodes) and nodes.dtype.kind not in "iu":
        raise ValueError(f"{fault}: nodes must be integers, not {nodes.dtype}")
    for node in nodes[(nodes < 0) | (nodes >= size)][:1]:
        raise ValueError(f"{fault}: there is no node {node}")
    nodes = nodes.astype(np.int64)
    for node in np.flatnonzero(np.bincount(nodes) > 1)[:1]:
        raise ValueError(f"{fault}: node {node} comes twice")
    return nodes


def _check_size(table: Table, result: Result) -> None:
    """Without a Tutte set, each component of odd size needs a partner from it, or loses a node."""
    size, count = table.shape[0], len(result.rows)
    if result.threshold is not None or count == size // 2:
        return
    if not result.partial:
        raise ValueError(f"the size is wrong: {count} pairs, not {size // 2}")
    given = np.asarray(() if result._tutte_set is None else result._tutte_set)
    inside = np.ones(size, bool)
    inside[_nodes("the Tutte set is invalid", given, size)] = False
    odd = np.count_nonzero(np.bincount(_components(table, inside)[inside]) % 2)
    if odd - len(given) < size - 2 * count:
        raise ValueError(
            f"the matching is not proven to be of maximum size: {size - 2 * count} nodes are "
            f"unpaired, and the Tutte set accounts for {max(odd - len(given), 0)}"
        )


def _components(table: Table, inside: Array) -> Indices:
    """For each node, the least one that it reaches through the nodes that are `inside`."""
    leaders = np.arange(table.shape[0])
    for block in table.blocks():
        rows, cols, _ = off_diagonal(block)
        kept = inside[rows] & inside[cols]
        ends = leaders[np.stack([rows[kept], cols[kept]])]
        while (ends := ends[:, ends[0] != ends[1]]).size:  # each turn joins some components
            np.minimum.at(leaders, ends.max(axis=0), ends.min(axis=0))
            while ((further := leaders[leaders]) != leaders).any():
                leaders = further
            ends = leaders[ends]
    return leaders
