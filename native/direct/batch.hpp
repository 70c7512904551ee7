// Many small dense problems, with threads across them.
#pragma once

#include <optional>
#include <span>

#include "direct/dense.hpp"
#include "runtime/team.hpp"
#include "runtime/watch.hpp"

namespace bpmatch::direct {

using Views = std::span<const std::optional<DenseView>>;

// Where each problem's answer starts among the words, and last their number. An answer is the rows
// and the columns of the pairs, the row and the column duals, and the pairs' costs, with room for
// as many pairs as the smaller side has nodes.
std::vector<Offset> lay_out(Views views);

// In place of a number of pairs: the problem is small, but its duals would not fit the words.
inline constexpr Index kNeedsExactFinish = -2;

// By problem.
struct BatchWork {
  std::vector<Index> pairs;  // negative if unsolved
  std::vector<double> passes, seconds, levels, stand_ins;
};

BatchWork solve_batch(Views views, double threshold, const Offset* starts, std::int64_t* words,
                      Team& team, Watch& watch);

}  // namespace bpmatch::direct
