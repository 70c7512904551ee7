"""Groups of cases that are in no suite. They hold the inputs that show a shortcut's gain."""

from functools import partial
from itertools import product
from types import SimpleNamespace

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import softmax

import bpmatch

from . import families, flow, instances, pairing, rules, workloads
from .cases import (
    case_of,
    family_cases,
    group,
    huge_big_m,
    image_case,
    point_costs,
    seeded,
    solve_case,
)


@group
def lapjv_shortcuts(sizes):
    """Small and easy dense matrices, on which the shortcuts of LAPJV gain."""
    for n in sizes.scaled(30), sizes.scaled(100):
        yield from family_cases({"huge_big_m": huge_big_m}, n)
    yield from family_cases({"softmax": softmax_scores}, sizes.scaled(700))
    n = sizes.scaled(800)
    yield from family_cases({"iou": families.iou}, n)
    yield f"iou with a threshold, n={n:,}", solve_case(families.iou, n, seeded(""), threshold=0.7)


def softmax_scores(n, rng):
    return -softmax(rng.normal(size=(n, n)) * 5, axis=1)


@group
def sparse_shortcuts(sizes):
    """A rectangular random graph, and a geometric graph that outgrows the cache."""
    n = sizes.scaled(20_000)
    wide = solve_case(lambda: families.sparse_random(n, seeded(""))[: n * 9 // 10])
    yield f"sparse_random, {n * 9 // 10:,}×{n:,}", wide
    n = sizes.scaled(300_000)
    yield f"sparse_nearest, n={n:,}", solve_case(families.sparse_nearest, n, seeded("w"))


@group
def auction_shortcuts(sizes):
    """Inputs on which the auction's rarer shortcuts gain."""
    by_name = {"tall_cityblock": tall_cityblock, "popular_scores": popular_scores}
    yield from family_cases(by_name, sizes.dense(2000))
    for shift, allowed, rows in product((0.5, 2), (0.1, 0.3), (0.97, 1)):
        name = f"gated, shift {shift}, {allowed:.0%} allowed, {'square' if rows == 1 else 'wide'}"
        family = partial(gated_shifted, shift=shift, allowed=allowed, rows=rows)
        yield from family_cases({name: family}, sizes.dense(1500))
    yield from family_cases({"whole_points": whole_points}, sizes.dense(1500))
    yield from family_cases({"with_itself": with_itself}, sizes.dense(3000))
    yield from family_cases({"far_columns": _far_columns}, sizes.dense(400))


def _far_columns(n, rng):
    return workloads.far_columns(rng, n)


def whole_points(n, rng):
    return cdist(*rng.integers(10, size=(2, n, 3)), "cityblock")


def popular_scores(n, rng):
    """Independent scores times a heavy-tailed popularity for each column, as costs."""
    return -rng.random((n, n)) * rng.lognormal(0, 2, n)


def with_itself(n, rng):
    """A cloud with outlying points, in which no point may be its own partner."""
    points = rng.normal(size=(n, 3))
    return cdist(points, points, "sqeuclidean") + np.diag(np.full(n, np.inf))


def tall_cityblock(n, rng):
    """More rows than columns, so the solver's rows are scattered in memory."""
    return cdist(rng.normal(size=(n, 2)) + 0.5, rng.normal(size=(n * 9 // 10, 2)), "cityblock")


def gated_shifted(n, rng, *, shift, allowed, rows):
    """Far pairs cost a modest big M, which some rows have to pay.

    `allowed` is the share of pairs that keep their cost, and `rows` the number of rows over n.
    """
    costs = cdist(rng.normal(size=(round(rows * n), 2)), rng.normal(shift, 1, (n, 2)))
    return np.where(costs < np.quantile(costs[::7, ::7], allowed), costs, 1e5)


@group
def blocks(sizes):
    """Dask arrays of 16 chunks, which are solved by column generation."""
    n = sizes.dense(2000)
    for name in "uniform", "squared", "shifted", "offsets", "lowrank", "machol":
        yield f"{name}, n={n:,}", solve_case(_chunked, families.DENSE[name], n, seeded(name))


def _chunked(family, n, rng):
    import dask.array as da

    return da.from_array(family(n, rng), chunks=-(-n // 4), name=False)


def _jittered_copy(n, rng):
    x = rng.random((n, 2))
    return x, rng.permutation(x + rng.normal(0, 0.01 / n**0.5, x.shape))


def _places(n, rng):
    return rng.normal((48, 8), 4, (n, 2)), rng.normal((50, 12), 5, (n, 2))


def _depots(n, rng):
    return rng.normal(size=(n, 2)), rng.normal(0.5, 1, (50, 2))


@group
def more_point_sets(sizes):
    """A jittered copy, places on the globe, and flows between points."""
    for name, family, n, metric in [
        ("jittered copy", _jittered_copy, 50_000, "sqeuclidean"),
        ("places", _places, 5000, "haversine"),
    ]:
        yield name, solve_case(point_costs, family, sizes.scaled(n), name, metric)
    gated = partial(seeded("gated").random, (2, sizes.scaled(30_000), 5))
    yield "gated, 5-D", solve_case(lambda: bpmatch.Points(*gated(), "sqeuclidean"), threshold=0.004)
    cohort = partial(_within_caliper, sizes.scaled(2000))
    yield "a caliper, partial", solve_case(cohort, partial=True)
    n = sizes.scaled(50_000)
    limits = {"col_max": -(-n // 50)}
    yield (
        "depots",
        case_of(bpmatch.allocate, point_costs, _depots, n, "depots", "sqeuclidean", **limits),
    )
    for name, family in ("uniform", families.uniform_points), ("shifted", families.shifted_points):
        yield f"transport, {name}", partial(_family_plan, family, sizes.scaled(4000), name)


def _within_caliper(treated):
    """Forty controls for each of the treated, who are scarce among them at high scores."""
    rng = seeded("a caliper")
    sides = rng.normal(0.6, 1, (treated, 8)), rng.normal(size=(40 * treated, 8))
    x, y = (np.column_stack([side, side.mean(axis=1)]) for side in sides)
    return bpmatch.Points(x, y, calipers={8: 0.2 * y[:, 8].std()})


def _family_plan(family, n, name):
    masses = map(flow.shares, seeded(name).random((2, n)))
    return partial(bpmatch.transport, point_costs(family, n, name, "sqeuclidean"), *masses)


@group
def flows(sizes):
    """Transport between points, and problems in which most of the supply stays unused."""
    n = sizes.scaled(10_000)
    for name, dims, count in ("plane", 2, n), ("line", 1, n // 2):
        yield f"points on a {name}, n={count:,}", partial(_point_plan, count, dims, seeded(name))
    yield "large images", partial(image_case, sizes.scaled(128), as_points=True)
    colours = partial(seeded("colours").binomial, 15, [[[0.4]], [[0.6]]], (2, n, 3))
    yield f"colours, n={n:,}", case_of(bpmatch.transport, lambda: bpmatch.Points(*colours()))
    for name, family, rows, cols, col_max in (
        ("applicants", flow.experts, 2 * n, 50, n // 100),
        ("applicants, square", flow.experts, n // 5, n // 10, 1),
        ("applicants' bids", partial(flow.bids, each=5), 5 * n, n // 10, 10),
    ):
        yield name, case_of(bpmatch.allocate, family, seeded(name), rows, cols, col_max=col_max)
    controls = (
        partial(seeded("controls").random, (5 * n, 2)),
        partial(seeded("").random, (n // 5, 2)),
    )
    yield (
        "controls",
        case_of(
            bpmatch.allocate, lambda: bpmatch.Points(*(draw() for draw in controls)), col_max=3
        ),
    )
    yield (
        "long bids",
        case_of(bpmatch.allocate, flow.bids, seeded(""), n // 2, n // 5, 300, col_max=6),
    )
    for name, family in flow.COSTS.items():
        yield f"{name}, surplus", partial(_surplus, family, n // 10, seeded(name))


@group
def special_flows(sizes):
    """Flows that are assignments in disguise, or that lie on a line or a lattice."""
    rng, n = seeded("special_flows"), sizes.scaled(1000)
    for dims, controls in (1, 40 * n), (8, 30 * n):
        samples = partial(workloads.samples, rng, n, controls, dims)
        yield f"3 controls each, {dims}-D", case_of(bpmatch.allocate, samples, row_min=3, row_max=3)
    yield "sparse, equal masses", case_of(bpmatch.transport, families.sparse_random, 20 * n, rng)
    yield "sparse, unequal masses", partial(_sparse_plan, 100 * n, rng)
    yield "no row limit", case_of(bpmatch.allocate, rng.random, (10 * n, n // 10), row_max=None)
    yield f"line, n={20 * n:,}", partial(_point_plan, 20 * n, 1, rng)
    yield "city-block images", partial(workloads.cityblock_images, rng, sizes.scaled(64))
    samples = partial(workloads.samples, rng, n, 30 * n, 8)
    cover = {"row_min": 1, "row_max": None, "col_min": 1, "col_max": None, "threshold": 0}
    yield "full matching", case_of(bpmatch.allocate, samples, **cover)


@group
def small_plans(sizes):
    for name, n in product(("uniform", "2-D"), (10, 64)):
        rng = seeded("small_plans")
        masses = {side: flow.MASSES["random"](rng, n) for side in ("supply", "demand")}
        yield f"{name}, n={n}", case_of(bpmatch.transport, flow.COSTS[name], rng, n, **masses)


@group
def embeddings(sizes):
    for n, dims in (30, 2), (500, 32), (2000, 128), (2000, 768), (1024, 3072):
        yield (
            f"n={n:,}, {dims:,}-D",
            solve_case(workloads.samples, seeded("embeddings"), n, n, dims),
        )


@group
def documents(sizes):
    for n in sizes.scaled(50), sizes.scaled(300):
        yield f"n={n}", partial(workloads.documents, seeded("documents"), n)


def _sparse_plan(n, rng):
    """The masses are those of a random flow, so they can be moved."""
    costs = families.sparse_random(n, rng)
    amounts = costs.copy()
    amounts.data = rng.random(costs.nnz)
    return partial(bpmatch.transport, costs, amounts.sum(axis=1), amounts.sum(axis=0))


def _point_plan(n, dims, rng):
    points = bpmatch.Points(*rng.random((2, n, dims)), "sqeuclidean")
    return partial(bpmatch.transport, points, *map(flow.shares, rng.random((2, n))))


def _surplus(family, n, rng):
    return partial(bpmatch.transport, family(rng, n), 3 * rng.random(n), rng.random(n))


@group
def bottlenecks(sizes):
    """Beside the matrices and graphs of `options`."""
    n = sizes.scaled(10_000)
    worst_first = partial(solve_case, bottleneck=True)
    for name, family, count in (
        ("uniform points", families.uniform_points, n),
        ("shifted points", families.shifted_points, n // 5),
    ):
        yield f"{name}, n={count:,}", worst_first(point_costs, family, count, name, "euclidean")
    yield f"sparse, n={5 * n:,}", worst_first(families.sparse_random, 5 * n, seeded("sparse"))
    yield "rectangle", worst_first(seeded("rectangle").random, (n // 10, n // 2))
    yield "ratings", worst_first(seeded("ratings").integers, 1, 6, (n // 5, n // 5))
    allocate = partial(case_of, bpmatch.allocate, bottleneck=True)
    yield "clusters", allocate(flow.clusters, seeded("clusters"), n, 50, col_max=n // 50)
    yield "students", allocate(flow.bids, seeded("students"), 2 * n, n // 25, 5, col_max=60)


@group
def planar_graphs(sizes):
    for n in 2 * sizes.scaled(10_000), 2 * sizes.scaled(200_000):
        yield f"n={n:,}", case_of(bpmatch.pair_up, workloads.planar, seeded("planar"), n)


@group
def complete_graphs(sizes):
    """Inputs of `pair_up` that show the shortcuts of its column generation."""
    pair_up = partial(case_of, bpmatch.pair_up)
    for n in 6, 12:
        yield f"{n} nodes", pair_up(pairing.uniform, n, seeded("few nodes"))
    n = 2 * sizes.scaled(500)
    yield "rating gaps", pair_up(_rating_gaps, n, seeded("rating gaps"))
    yield "products", pair_up(_products, n, seeded("products"))
    yield "farthest", pair_up(pairing.COMPLETE["2-D"], n, seeded("farthest"), maximize=True)
    yield "few values", pair_up(lambda: pairing.uniform(2 * n, seeded("few values")) % 5)
    yield "clustered", pair_up(pairing.clustered, 2 * n, seeded("clustered"))
    for dims, count in (2, 20 * n), (16, 4 * n):
        yield f"points, {dims}-D", pair_up(_one_set, count, dims, 1.0)
        yield f"clustered points, {dims}-D", pair_up(_one_set, count // 2, dims, 0.005)
    if instances.folder() and sizes.scale >= 1:
        yield "pla85900", pair_up(lambda: bpmatch.Points(pairing.cities("pla85900.tsp.gz")))


def _rating_gaps(n, rng):
    """A round of a Swiss tournament: the cost is the squared gap between two scores."""
    scores = rng.binomial(18, 0.5, n)
    return np.subtract.outer(scores, scores) ** 2


def _products(n, rng):
    weights = rng.integers(1, 1000, n)
    return np.outer(weights, weights)


def _one_set(n, dims, spread):
    rng = seeded("one set")
    centres = rng.random((40, dims))[rng.integers(40, size=n)]
    return bpmatch.Points(centres + rng.normal(0, spread, (n, dims)))


@group
def threshold_parts(sizes):
    """Parts that vary more than the best costs do, and huge parts for a tenth of the points."""
    rng, n = seeded("parts"), sizes.dense(2000)
    uneven = tuple(rng.random((2, n)))
    yield f"uneven, n={n:,}", solve_case(families.DENSE["uniform"], n, rng, threshold=uneven)
    m = sizes.scaled(4000)
    points = partial(bpmatch.Points, rng.random((m, 2)), rng.random((m * 4 // 5, 2)))
    priorities = np.where(np.arange(m) % 10, 0.05, 1e9), 0
    yield f"priorities, n={m:,}", solve_case(points, threshold=priorities)


@group
def groups(sizes):
    for name, (family, _) in rules.GROUPS.items():
        yield name, partial(_with_groups, family, seeded(name), sizes)


def _with_groups(family, rng, sizes):
    costs, problem = family(rng, sizes.scaled)
    return partial(bpmatch.allocate, costs, **problem)


@group
def ranking(sizes):
    for name, n, k in ("uniform", 20, 200), ("uniform", 300, 100), ("squared", 300, 100):
        make, n = families.DENSE[name], sizes.scaled(n)
        yield f"{name}, n={n}, k={k}", case_of(bpmatch.k_best, make, n, seeded(name), k=k)


@group
def belief_propagation(sizes):
    n = sizes.dense(2000)
    for dtype, maximize in product((np.float64, np.float32), (False, True)):
        call = case_of(_iterate, seeded("bp").random, (n, n), dtype, maximize=maximize)
        yield f"30 iterations, {dtype.__name__}, maximize={maximize}", call


def _iterate(costs, maximize):
    steps = bpmatch.propagate(costs, maximize=maximize)
    return next(step for step in steps if step.t == 30).complete()


@group
def marginals(sizes):
    rng = seeded("marginals")
    n = sizes.scaled(300)
    yield f"a large offset, n={n:,}", case_of(_marginals, lambda: rng.random((n, n)) + 1e9)
    m = sizes.scaled(1000)
    half_forbidden = case_of(
        _marginals, lambda: rng.choice([1, np.inf], (m, m)) + rng.random((m, m))
    )
    yield f"half forbidden, n={m:,}", half_forbidden


def _marginals(costs):
    """Gives the expected number of pairs on the diagonal as the total that is compared."""
    total = np.trace(np.asarray(bpmatch.marginals(costs)))
    return [SimpleNamespace(total=total, optimal=True, path=())]
