"""The client's side of a pass over the blocks. Rows are the smaller side."""

import time

import numpy as np

from ..._base.options import Options
from ..._base.types import Array
from ..._costs.blocks import Blocks
from ..._native import auto
from .pool import Pool
from .survey import Probe, Request, Survey, merge, survey_block

# Random matchings put into the pool. Where all rows like the same columns, these keep it feasible
# and its duals on the right scale.
_RANDOM_MATCHINGS = 4


class Surveyor:
    """Runs passes, and counts them."""

    def __init__(self, costs: Blocks, options: Options) -> None:
        self._costs, self._options = costs, options
        self._random = np.random.default_rng(0)
        self.transpose = costs.shape[0] > costs.shape[1]
        self.shape = min(costs.shape), max(costs.shape)
        self.free_probe = Probe(np.zeros(self.shape[0]), np.zeros(self.shape[1]))
        self.rounds, self.seconds = 0, 0.0

    def survey(self, probes: list[Probe], wanted: Array | None = None) -> Survey:
        """One pass. `wanted` holds the rows and the columns of pairs to look up."""
        started = time.perf_counter()
        wanted = np.empty((2, 0)) if wanted is None else wanted[:, np.argsort(wanted[0])]
        request = Request(
            self.shape, self.transpose, self._options.maximize, probes, wanted.astype(np.int32)
        )
        survey = self._costs.fold(survey_block, request, merge, self._options.threads)
        self.rounds += 1
        self.seconds += time.perf_counter() - started
        return survey

    def random_pairs(self, rows: Array, cols: Array) -> Array:
        """Matchings of `rows` into `cols`, as one array of rows and one of columns."""
        partners = [self._random.permutation(cols)[: len(rows)] for _ in range(_RANDOM_MATCHINGS)]
        return np.array([np.tile(rows, _RANDOM_MATCHINGS), np.concatenate(partners)])

    def grow_to_maximum(self, pool: Pool) -> tuple[Array, Array]:
        """Adds pairs until the pool has a maximum matching of the whole.

        Any pair from the rows with too few partners to another column is new. If the matrix has
        none, those rows have too few partners there too, and no matching is larger. Returns those
        rows and their partners: none, if every row can be matched.
        """
        col_of: Array = np.full(self.shape[0], -1, np.int32)
        while True:
            source = pool.costs().source(maximize=self._options.maximize)
            col_of, many, few = auto.complete(source, col_of)
            if len(many) == 0:
                return many, few
            rows, cols = map(np.arange, self.shape)
            probe = self.free_probe._replace(among=(np.isin(rows, many), ~np.isin(cols, few)))
            wanted = self.random_pairs(rows[col_of < 0], np.setdiff1d(cols, col_of))
            found = self.survey([probe], wanted).pairs()
            if len(found.rows) == 0:
                return many, few
            pool.add(found)
