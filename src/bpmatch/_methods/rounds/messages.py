"""Belief propagation on a Dask array, whose chunks stay on their workers.

An iteration is one pass. Each chunk gets its nodes' two lowest messages, runs the native exchange,
and returns the two lowest that its nodes receive. Minima do not round, so the beliefs are those of
the same costs in memory. The greedy rest of a completion sees only candidates, and may differ.
"""

import math
from collections.abc import Callable, Iterator
from functools import cached_property, partial
from typing import TypeAlias

import numpy as np

from ..._base.options import Options
from ..._base.types import Array
from ..._costs import Costs, Sparse
from ..._costs.arrays import from_array
from ..._costs.blocks import Blocks
from ..._native import Source, bp
from ..bp.problem import Problem, pairs_of
from .pool import Pool
from .surveyor import Surveyor

# Values for the nodes of a chunk's rows (side 0) or columns (side 1), by side and first node.
_Stretches: TypeAlias = dict[tuple[int, int], Array]
_BEST, _SECOND, _SENDER = range(3)


def bp_problem(costs: Costs, options: Options) -> Problem:
    """The costs as belief propagation reads them."""
    remote = isinstance(costs, Blocks) and costs.remote
    return (_RemoteProblem if remote else Problem)(costs, options)


class _RemoteProblem(Problem):
    costs: Blocks

    @cached_property
    def worst(self) -> float:
        return self.costs.fold(_worst, self.options.maximize, _greatest, self.options.threads)

    def minima(self, prices: Array, *, of_short: bool) -> Array:
        side = int(of_short == self.tall)
        return self._gather(_minima, (side, prices), np.minimum)[side]

    def iterations(self) -> Iterator[bp.Messages]:
        rows, nothing = self.costs.shape[0], np.empty(0)
        empty = Sparse(self.costs.shape, np.zeros(rows + 1), nothing, nothing)
        messages = bp.Messages(empty.source(maximize=False), self.limit)
        while True:
            outgoing = [flat.reshape(-1, 3) for flat in messages.outgoing()]
            received = self._gather(_relay, outgoing, _lowest_two)
            messages.deliver(received[0].ravel(), received[1].ravel())
            yield messages

    def match_rest(self, partners: Array, prices: Array, gate: float) -> tuple[Array, Array, Array]:
        surveyor = Surveyor(self.costs, self.options)
        rows, cols = np.arange(self.short), np.arange(self.long)

        def extended(pool: Pool) -> tuple[Array, Array, Array]:
            source = pool.costs().source(maximize=self.options.maximize)
            return bp.match_rest(source, partners, prices, gate)

        # Each pass but the last adds a pair, from candidates between the nodes that are still free.
        before = math.inf
        while 0 < (free := int(np.count_nonzero(partners < 0))) < before:
            among = partners < 0, ~np.isin(cols, partners)
            probe = surveyor.free_probe._replace(col_prices=prices, among=among)
            wanted = surveyor.random_pairs(rows[among[0]], cols[among[1]])
            partners = extended(Pool(surveyor.shape, surveyor.survey([probe], wanted).pairs()))[0]
            before = free
        if free == 0 or gate < math.inf:
            return partners, rows[:0], cols[:0]
        chosen = np.array(pairs_of(partners))
        pool = Pool(surveyor.shape, surveyor.survey([surveyor.free_probe], chosen).pairs())
        surveyor.grow_to_maximum(pool)
        return extended(pool)

    def _gather(
        self, visit: Callable[..., _Stretches], request: object, combine: Callable[..., Array]
    ) -> dict[int, Array]:
        """One pass, as the combined values of all nodes of each side that `visit` answers for."""
        maximize, threads = self.options.maximize, self.options.threads
        found = self.costs.fold(visit, (maximize, request), partial(_merge, combine), threads)
        return {
            side: np.concatenate([found[key] for key in sorted(found) if key[0] == side])
            for side in {key[0] for key in found}
        }


def _merge(combine: Callable[..., Array], *parts: _Stretches) -> _Stretches:
    merged: _Stretches = {}
    for part in parts:
        for key, values in part.items():
            merged[key] = combine(merged[key], values) if key in merged else values
    return merged


def _source(block: Array, maximize: bool) -> tuple[Source, int]:
    """The block along its lines in memory, and -1 if those are its columns, else 1."""
    costs = from_array(block, maximize=maximize)
    transpose = costs.prefers_transpose
    return costs.source(maximize=maximize, transpose=transpose), -1 if transpose else 1


def _worst(maximize: bool, block: Array, *_: int) -> float:
    return bp.worst_cost(_source(block, maximize)[0])


def _greatest(*values: float) -> float:
    return max(values)


def _minima(request: tuple[bool, tuple[int, Array]], block: Array, *corner: int) -> _Stretches:
    maximize, (side, prices) = request
    source, order = _source(block, maximize)
    # An array that came over the network may be misaligned; its copy is not.
    others = prices[corner[1 - side] :][: block.shape[1 - side]].copy()
    return {(side, corner[side]): bp.minima(source, others, (side == 0) == (order == 1))}


def _relay(request: tuple[bool, list[Array]], block: Array, *corner: int) -> _Stretches:
    maximize, outgoing = request
    source, order = _source(block, maximize)
    local = [
        (outgoing[side][corner[side] :][: block.shape[side]] - (0, 0, corner[1 - side])).ravel()
        for side in (0, 1)
    ]
    found = {}
    for side, flat in enumerate(bp.relay(source, *local[::order])[::order]):
        inboxes = found[side, corner[side]] = flat.reshape(-1, 3)
        inboxes[inboxes[:, _SENDER] >= 0, _SENDER] += corner[1 - side]
    return found


def _lowest_two(a: Array, b: Array) -> Array:
    """The inboxes of nodes that heard both; a tie goes to the lower sender."""
    tie = (a[:, _BEST] == b[:, _BEST]) & (a[:, _SENDER] < b[:, _SENDER])
    first = ((a[:, _BEST] < b[:, _BEST]) | tie)[:, None]
    winner, loser = np.where(first, a, b), np.where(first, b, a)
    winner[:, _SECOND] = np.minimum(winner[:, _SECOND], loser[:, _BEST])
    return winner
