// Finds rows with the very same costs, as repeated points and capacities written as copies have.
// A search that has read one of them learns nothing from the others.
#pragma once

#include <algorithm>
#include <bit>
#include <unordered_map>

#include "costs/source.hpp"

namespace bpmatch {

class Twins {
 public:
  explicit Twins(Index rows) : rows_(rows) {}

  // The first row that was found to equal this one, or else the row itself.
  Index leader(Index i) const { return leaders_.empty() || leaders_[i] < 0 ? i : leaders_[i]; }

  // Call with each whole row that a search reads. A row is looked at once, on its second reading.
  void note(Index i, const Row<double>& row, const Source<double>& source) {
    if (leaders_.empty()) leaders_.assign(rows_, kUnread);
    if (row.cols || leaders_[i] >= 0 || ++leaders_[i] < 0) return;
    std::uint64_t hash = 0;
    for (Index k = 0; k < row.size; ++k) hash += std::bit_cast<std::uint64_t>(row.costs[k]) ^ k;
    const Index first = firsts_.try_emplace(hash, i).first->second;
    const bool same = first != i && std::equal(row.costs, row.costs + row.size,
                                               source.row(first, scratch_).costs);
    leaders_[i] = same ? first : i;
  }

 private:
  static constexpr Index kUnread = -2;

  const Index rows_;
  std::vector<Index> leaders_;
  std::unordered_map<std::uint64_t, Index> firsts_;
  Scratch<double> scratch_;
};

}  // namespace bpmatch
