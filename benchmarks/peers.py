"""The other solvers. Each function prepares its input, untimed, and returns the `Call` to time.

An answer is (rows, cols) unless the function says otherwise.
"""

from functools import partial

import fastlap
import lap
import lapcpp
import laprust
import numpy as np
import ot
from ortools.graph.python.linear_sum_assignment import SimpleLinearSumAssignment
from ortools.graph.python.min_cost_flow import SimpleMinCostFlow
from py_lap_solver.solvers import Solvers
from scipy.optimize import linear_sum_assignment
from scipy.sparse import csr_array, issparse
from scipy.sparse.csgraph import min_weight_full_bipartite_matching

from .timing import Call

# Sparse input up to this many rows is also given to the dense solvers, as a matrix.
MOST_DENSIFIED = 5000


def for_costs(costs, threshold=None):
    """The peers that take this problem, by name, each ready for `measure`."""
    if threshold is not None:
        peers = _jonker_volgenant(cost_limit=threshold)
    elif issparse(costs):
        peers = {"OR-Tools": ortools, "SciPy sparse": scipy_sparse, "lapmod": lapmod}
        if costs.shape[0] <= MOST_DENSIFIED:
            peers |= {name: partial(_densified, peer) for name, peer in DENSE.items()}
    elif max(costs.shape) > 2 * min(costs.shape):
        peers = DENSE  # OR-Tools would be timed mostly on its padding
    else:
        peers = DENSE | {"OR-Tools": ortools}
    return {name: partial(peer, costs) for name, peer in peers.items()}


def scipy_dense(costs):
    return Call(partial(linear_sum_assignment, costs), tuple)


def scipy_sparse(costs):
    positive = _positive(costs)
    return Call(partial(min_weight_full_bipartite_matching, positive), tuple)


def lapjv(costs, **options):
    run = partial(lap.lapjv, costs, costs.shape[0] != costs.shape[1], return_cost=False, **options)
    return Call(run, _pairs_of_partners)


def lapmod(costs):
    rows = _positive(costs)
    arrays = rows.data, rows.indptr, rows.indices
    return Call(partial(lap.lapmod, costs.shape[0], *arrays, return_cost=False), _pairs_of_partners)


def lap_port(module, costs, **options):
    """lapcpp or laprust, which share an interface."""
    return Call(partial(module.lapjv, costs, True, return_cost=False, **options), tuple)


def lap1015(costs):
    """py-lap-solver's Algorithm 1015, which takes floats."""
    floats = costs if costs.dtype.kind == "f" else costs.astype(float)
    run = partial(Solvers.Lap1015Sequential.solve_single, floats)
    return Call(run, lambda partners: _pairs_of_partners([partners]))


def batches(costs):
    """The batch calls, on all threads. `rows` and `cols` have a line for each problem."""

    def prepare(module):
        run = partial(module.lapjv_batch, costs, True, return_cost=False)
        return Call(run, lambda output: tuple(map(np.array, output)))

    return {module.__name__: partial(prepare, module) for module in (lapcpp, laprust)}


def pot(costs):
    """Optimal transport of unit masses; a spare node takes up what the longer side has left."""
    n, m = costs.shape
    finite = np.isfinite(costs)
    if not finite.all():
        costs = np.where(finite, costs, np.abs(costs[finite]).max() * 2 * n)
    padded = np.pad(costs - min(costs.min(), 0), ((0, int(n < m)), (0, int(m < n))))
    supply, demand = np.ones(padded.shape[0]), np.ones(padded.shape[1])
    supply[n:], demand[m:] = m - n, n - m
    run = partial(ot.emd, supply, demand, padded.astype(float, copy=False), numItermax=2**31 - 1)
    return Call(run, lambda plan: np.nonzero(plan[:n, :m] > 0.5))


def ortools(costs):
    n, m = costs.shape
    side = max(n, m)
    tails, heads, weights = _arcs(
        np.pad(costs, ((0, side - n), (0, side - m))) if n != m else costs
    )

    def run():
        solver = SimpleLinearSumAssignment()
        solver.add_arcs_with_cost(tails, heads, weights)
        if (status := solver.solve()) != solver.OPTIMAL:
            raise ValueError(status)
        return solver

    def read(solver):
        cols = np.array([solver.right_mate(row) for row in range(n)])
        return np.flatnonzero(cols < m), cols[cols < m]

    return Call(run, read)


def ortools_flow(costs, row_max, per_col):
    """Min-cost flow that gives each column `per_col` rows."""
    n, m = costs.shape
    rows, cols, weights = _arcs(costs)
    source = n + m
    tails = np.concatenate([rows, np.full(n, source, np.int32)])
    heads = np.concatenate([cols + n, np.arange(n, dtype=np.int32)])
    capacities = np.concatenate([np.ones(len(rows), np.int64), np.full(n, row_max)])
    weights = np.pad(weights, (0, n))
    supplies = np.concatenate([np.zeros(n, np.int64), np.full(m, -per_col), [m * per_col]])

    def run():
        solver = SimpleMinCostFlow()
        solver.add_arcs_with_capacity_and_unit_cost(tails, heads, capacities, weights)
        solver.set_nodes_supplies(np.arange(source + 1, dtype=np.int32), supplies)
        if (status := solver.solve()) != solver.OPTIMAL:
            raise ValueError(status)
        return solver

    def read(solver):
        used = solver.flows(np.arange(len(rows), dtype=np.int32)) > 0
        return rows[used], cols[used]

    return Call(run, read)


def fastlap_k_best(costs, k):
    """The answer is the list of totals."""
    return Call(partial(fastlap.solve_lap_kbest, costs, k), lambda found: [f[0] for f in found])


def _arcs(costs):
    """The allowed pairs, with floats scaled to integers that OR-Tools will not overflow."""
    if issparse(costs):
        edges = costs.tocoo()
        rows, cols, values = edges.row, edges.col, edges.data
    else:
        allowed = np.isfinite(costs)
        rows, cols = (grid[allowed] for grid in np.indices(costs.shape, np.int32))
        values = costs[allowed]
    if values.dtype.kind == "f" and (values != np.rint(values)).any():
        largest = min(1e9, 2**58 / max(costs.shape) ** 2)
        values = np.rint(values * (largest / np.abs(values).max()))
    return rows.astype(np.int32), cols.astype(np.int32), values.astype(np.int64)


def _positive(costs):
    """The same problem without zeros or negative costs, which the sparse peers mishandle."""
    structure = costs.indices.astype(np.int32), costs.indptr.astype(np.int32)
    return csr_array((costs.data - costs.data.min() + 1.0, *structure), shape=costs.shape)


def _densified(peer, costs):
    edges = costs.tocoo()
    matrix = np.full(costs.shape, np.inf)
    matrix[edges.row, edges.col] = edges.data
    return peer(matrix)


def _pairs_of_partners(output):
    partners = output[0]
    return np.flatnonzero(partners >= 0), partners[partners >= 0]


def _jonker_volgenant(**options):
    return {
        "laprust": partial(lap_port, laprust, **options),
        "lapcpp": partial(lap_port, lapcpp, **options),
        "lap": partial(lapjv, **options),
    }


DENSE = _jonker_volgenant() | {"SciPy": scipy_dense, "POT": pot, "py-lap-solver": lap1015}
