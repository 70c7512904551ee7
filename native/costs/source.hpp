// Where the algorithms get their costs. A source hands out rows of a problem to minimise:
// maximising sources negate. V is double, or a wide integer from numbers/wide.hpp.
#pragma once

#include <cmath>
#include <span>
#include <vector>

#include "numbers/dtype.hpp"
#include "runtime/types.hpp"

namespace bpmatch {

// One row's entries, by rising column. A cost of infinity forbids the pair.
template <class V>
struct Row {
  const V* costs;
  const Index* cols;  // null in a dense row, whose entry k is in column k
  Index size;

  Index col(Index k) const { return cols ? cols[k] : k; }
};

// One thread's working space, which sources size as they need.
template <class V>
struct Scratch {
  std::vector<V> costs;
  std::vector<V> values;
  std::vector<V> prices;
  std::vector<Index> picks;
  std::vector<std::uint64_t> words;
  Upcoming next;             // a hint for the next shortlist() alone
  bool wants_least = false;  // asks a scan for Shortlist::least, if that comes cheaply
};

// A row's cheapest allowed pairs by cost + price, in any order. It holds a cheapest pair if the row
// has any, and every allowed pair that it leaves out has cost + price >= bound. A source fills
// about `capacity` places, never more, and sets bound to infinity when it leaves nothing out.
template <class V>
struct Shortlist {
  Index* cols;
  V* costs;
  Index capacity;
  Index size;
  V bound;
  double least = NAN;  // the row's least cost
};

// Fills `out` from a whole row. Among equal values it takes those from entry `start` onwards,
// cyclically, so that tied rows do not all want the same columns. Throws InvalidCost.
// Writes the least cost to `least`, where that is found in passing.
template <class V>
void shortlist(const Row<V>& row, const V* prices, Index start, Scratch<V>& scratch,
               Shortlist<V>& out, double* least = nullptr);

// Integers as they are stored, for arithmetic that double would round.
struct StoredIntegers {
  const void* data = nullptr;
  Dtype dtype = Dtype::i64;
  Offset first = 0;  // entry k of the row is data[first + k * step]
  Offset step = 1;
  bool negate = false;
};

// The const methods may run on several threads at once, each with its own scratch.
template <class V>
class Source {
 public:
  Source(Index row_count, Index col_count) : rows(row_count), cols(col_count) {}
  virtual ~Source() = default;

  // Valid until the next use of scratch.costs. Does not check for NaN or -inf.
  virtual Row<V> row(Index i, Scratch<V>& scratch) const = 0;

  // Some of a dense row's costs.
  virtual void gather(Index i, std::span<const Index> which, Scratch<V>& scratch, V* out) const {
    const V* costs = row(i, scratch).costs;
    for (const Index col : which) *out++ = costs[col];
  }

  // Shortlists each of `which`. Sources with an index, or that gain from blocks, override it.
  virtual void scan(std::span<const Index> which, const V* prices, Scratch<V>& scratch,
                    Shortlist<V>* out) const {
    for (const Index i : which) {
      const Row<V> entries = row(i, scratch);
      shortlist(entries, prices, tie_start(i, entries.size), scratch, *out++);
    }
  }

  // Called between scans: before the first, whenever a price has fallen, and now and then as prices
  // rise. So what a source derives here from lower bounds on the prices stays true.
  virtual void reprice(const V* /*prices*/) {}

  // Called before every batch of scans, or else before none. Returns whether threads may help.
  // `repeat` promises the same prices as last time.
  virtual bool expect_scans(Index /*count*/, const V* /*prices*/, bool /*repeat*/) { return true; }

  // A hint, before a scan of all rows at these prices, that most will be scanned again.
  virtual void expect_rescans(const V* /*prices*/) {}

  // The time to scan one row, in reads of one matrix entry.
  virtual Offset scan_work() const { return cols; }

  // The most entries in any row.
  virtual Index longest_row() const { return cols; }

  // Whether a scan is much cheaper than row(), so that whole rows are best avoided.
  virtual bool indexed() const { return false; }

  // Null data, unless the costs are stored as integers.
  virtual StoredIntegers integers(Index /*i*/) const { return {}; }

  // Spreads the rows' ties evenly over their entries; in a square matrix, from the diagonal.
  Index tie_start(Index i, Index size) const { return Index(Offset(i) * size / rows); }

  const Index rows;
  const Index cols;
};

}  // namespace bpmatch
