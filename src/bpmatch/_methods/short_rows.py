"""The direct solver for sparse costs whose rows are short."""

from typing import TYPE_CHECKING, Any

from .._base.errors import too_few_partners
from .._base.options import Guess, Options, thread_count
from .._base.types import Labels, Number
from .._costs import Sparse
from .._native import direct as native
from .._result import Result
from .direct import as_result, is_plain_threshold

if TYPE_CHECKING:
    from .._native.direct import SparseOutcome

# So few entries are solved here whatever their rows, and are not worth counting processors for.
_FEW_ENTRIES = 30_000
# With more entries a row, the general solver's candidates are faster.
_SHORT_ROW = 100


def try_sparse(costs: Sparse, options: Options) -> Result | Guess | None:
    """The optimum if the rows are short, or else perhaps the duals reached on the way."""
    cold_and_whole = not (options.gap or options.warm_start) and options.time_limit is None
    if not (
        cold_and_whole
        and _are_short(len(costs.data), costs.shape)
        and is_plain_threshold(options.threshold)
    ):
        return None
    rows = costs.starts, costs.indices, costs.data, costs.shape
    found = native.solve_sparse(
        *rows, options.maximize, options.threshold, options.partial, options.exact, options.threads
    )
    return found and _read(found, options, costs.labels)


def try_compressed_rows(
    matrix: Any, maximize: bool, threshold: Number | None, threads: int | None
) -> Result | Guess | None:
    """The same for SciPy's CSR as the user holds it, which the native code checks as it reads."""
    data, shape = matrix.data, matrix.shape
    few = len(data) <= _FEW_ENTRIES
    if len(shape) != 2 or not (few or _are_short(len(data), shape)):
        return None
    count = 1 if few else thread_count(threads)
    found = native.solve_sparse(
        matrix.indptr, matrix.indices, data, shape, maximize, threshold, False, False, count
    )
    if found and found.answer:
        return as_result(found.answer, maximize, threshold)
    return found and _read(found, Options(maximize, threshold), None)


def _are_short(entries: int, shape: tuple[int, int]) -> bool:
    return entries <= max(_FEW_ENTRIES, _SHORT_ROW * min(shape))


def _read(found: "SparseOutcome", options: Options, labels: Labels) -> Result | Guess:
    if found.guess:
        return Guess(*found.guess)
    if found.answer is None:
        raise too_few_partners(*found.witness, labels)
    more = {"partial": options.partial, "_labels": labels}
    return as_result(found.answer, options.maximize, options.threshold, more)
