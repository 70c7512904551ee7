// A changing set of columns, in which a row finds those that cost it less than a ceiling.
#pragma once

#include <memory>

#include "costs/source.hpp"
#include "runtime/watch.hpp"

namespace bpmatch::bottleneck {

struct Entry {
  Index col;
  double cost;
};

class Columns {
 public:
  virtual ~Columns() = default;

  // The column must be absent, or present.
  virtual void add(Index col) = 0;
  virtual void remove(Index col) = 0;

  // Fills the start of `room`, and all of it if there are enough.
  virtual std::span<Entry> find(Index row, double ceiling, std::span<Entry> room) = 0;
};

// The empty set. It searches the source's tree if there is one, and else reads whole rows.
std::unique_ptr<Columns> no_columns(Source<double>& source, Watch& watch);

// The pairs that cost at most `ceiling`, as compressed rows. No starts, if there are over `most`.
struct Pattern {
  std::vector<Offset> starts;
  std::vector<Index> cols;
};
Pattern pairs_within(Source<double>& source, double ceiling, Offset most, Watch& watch);

}  // namespace bpmatch::bottleneck
