// What the solver is asked, and what it answers.
#pragma once

#include <array>
#include <functional>
#include <optional>
#include <vector>

#include "numbers/exact_duals.hpp"

namespace bpmatch {

enum class Stage { scan, bp, scaling, finish, wide };
inline constexpr std::array<const char*, 5> kStageNames = {"scan", "bp", "scaling", "finish",
                                                           "wide"};

enum class Status {
  optimal,
  stopped,     // by the gap or the time limit; rows may be free, but the duals hold
  infeasible,  // the matching is as far as it got
  imprecise,   // doubles are too narrow; the duals, if any, are a good start for a wide type
  hard,        // for `only_easy`
};

template <class V>
struct Request {
  std::optional<V> threshold;
  std::vector<V> prices;  // to start from; empty for a cold start
  double quantum = 0;     // divides every cost and the threshold; zero for floats
  double gap = 0;
  bool anytime = false;     // keep the best matching and bound, as the run may be stopped
  bool wary = false;        // give up as soon as doubles look far too narrow
  bool rough = false;       // only the duals are wanted, and roughly
  bool exact = false;       // floats are finished exactly, even where doubles meet the rule
  bool stale = false;       // the prices may come from quite another problem
  bool only_easy = false;   // give up unless short paths alone will do
  double span = kInfinity;  // the costs' magnitude, if this is part of an exact finish
  int max_iterations = 0;
  std::function<void(Stage, double total, double bound)> report;
};

template <class V>
struct Outcome {
  Status status = Status::optimal;
  std::vector<Index> col_of;
  std::vector<V> row_duals, col_duals;
  std::optional<ExactDuals> exact_duals;  // take their place, after an exact finish
  int iterations = 0;
  double passes = 0;
  std::array<double, kStageNames.size()> seconds{};
};

}  // namespace bpmatch
