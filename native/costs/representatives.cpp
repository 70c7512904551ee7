#include "costs/representatives.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <numeric>
#include <random>
#include <tuple>

namespace bpmatch {
namespace {

constexpr Index kLandmarks = 16;
using Profile = std::array<float, kLandmarks>;

// `costs` has kLandmarks for each node. The profiles are centred, and scaled to fit floats.
std::vector<Profile> profiles_of(std::vector<double> costs, bool without_offsets) {
  const std::size_t nodes = costs.size() / kLandmarks;
  double largest = 0x1p-900;
  for (std::size_t node = 0; node < nodes; ++node) {
    const std::span own(&costs[node * kLandmarks], kLandmarks);
    double mean = 0, highest = -0x1p900;
    for (const double cost : own)
      highest = std::abs(cost) < 0x1p900 ? std::max(highest, cost) : highest;
    for (double& cost : own) mean += cost = std::abs(cost) < 0x1p900 ? cost : highest;
    for (double& cost : own) {
      cost -= without_offsets ? mean / kLandmarks : 0;
      largest = std::max(largest, std::abs(cost));
    }
  }
  std::vector<Profile> profiles(nodes);
  const double scale = 1 / largest;
  for (std::size_t k = 0; k < costs.size(); ++k) {
    profiles[k / kLandmarks][k % kLandmarks] = float((costs[k] - costs[k % kLandmarks]) * scale);
  }
  return profiles;
}

std::vector<double> to_landmarks(const Source<double>& source) {
  Scratch<double> scratch;
  std::vector<double> costs(Offset(source.rows) * kLandmarks);
  const std::vector<Index> landmarks = spread_sample(source.cols, kLandmarks);
  for (Index i = 0; i < source.rows; ++i) {
    source.gather(i, landmarks, scratch, &costs[Offset(i) * kLandmarks]);
  }
  return costs;
}

std::vector<double> from_landmarks(const Source<double>& source) {
  Scratch<double> scratch;
  std::vector<double> costs(Offset(source.cols) * kLandmarks);
  for (Index k = 0; const Index i : spread_sample(source.rows, kLandmarks)) {
    const double* row = source.row(i, scratch).costs;
    for (Offset j = 0; j < source.cols; ++j) costs[j * kLandmarks + k] = row[j];
    ++k;
  }
  return costs;
}

class Cutter {
 public:
  Cutter(std::vector<Profile> profiles, Index cell) : profiles_(std::move(profiles)), cell_(cell) {}

  std::pair<std::vector<Index>, std::vector<Index>> centres_and_cells() {
    cells_.resize(profiles_.size());
    std::vector<Keyed> nodes(profiles_.size());
    for (std::size_t k = 0; k < nodes.size(); ++k) nodes[k].second = Index(k);
    cut(nodes);
    return {std::move(centres_), std::move(cells_)};
  }

 private:
  using Keyed = std::pair<float, Index>;

  // Orders nodes by key and then by number, in one comparison.
  static std::int64_t rank_of(Keyed node) {
    const auto bits = std::bit_cast<std::int32_t>(node.first);
    return std::int64_t(bits < 0 ? bits ^ 0x7fffffff : bits) << 32 | node.second;
  }

  static float dot(const Profile& a, const Profile& b) {
    float parts[4] = {};
    for (Index k = 0; k < kLandmarks; k += 4) {
      for (Index lane = 0; lane < 4; ++lane) parts[lane] += a[k + lane] * b[k + lane];
    }
    return (parts[0] + parts[2]) + (parts[1] + parts[3]);
  }

  Profile less(Index node, const Profile& mean) const {
    Profile rest;
    for (Index k = 0; k < kLandmarks; ++k) rest[k] = profiles_[node][k] - mean[k];
    return rest;
  }

  // Halves the nodes across their longest axis, as judged from a few of them.
  void cut(std::span<Keyed> nodes) {
    constexpr std::size_t kJudges = 32;
    const std::size_t cells = nodes.size() / cell_, step = nodes.size() / kJudges + 1;
    Profile mean{}, axis{};
    const float share = 1.f / float((nodes.size() + step - 1) / step);
    for (std::size_t at = 0; at < nodes.size(); at += step) {
      for (Index k = 0; k < kLandmarks; ++k) mean[k] += profiles_[nodes[at].second][k] * share;
    }
    if (cells < 2) {
      for (auto& [key, node] : nodes) key = dot(less(node, mean), less(node, mean));
      for (const Keyed& node : nodes) cells_[node.second] = Index(centres_.size());
      return centres_.push_back(std::ranges::min(nodes).second);
    }
    // Each judge pulls the axis towards itself or its opposite, whichever is nearer.
    for (std::size_t at = 0; at < nodes.size(); at += step) {
      const Profile rest = less(nodes[at].second, mean);
      const float sign = std::copysign(1.f, dot(rest, axis));
      for (Index k = 0; k < kLandmarks; ++k) axis[k] += sign * rest[k];
    }
    for (auto& [key, node] : nodes) key = dot(profiles_[node], axis);
    const std::size_t half = cells / 2 * cell_;
    // The order within a half picks its judges, and nth_element's differs among libraries.
    ranks_.resize(nodes.size());
    std::ranges::transform(nodes, ranks_.begin(), rank_of);
    std::nth_element(ranks_.begin(), ranks_.begin() + std::ptrdiff_t(half), ranks_.end());
    upper_.resize(nodes.size());
    std::size_t lower = 0, upper = 0;
    for (Keyed node : nodes) {
      nodes[lower] = upper_[upper] = node;
      const bool below = rank_of(node) < ranks_[half];
      lower += below;
      upper += !below;
    }
    std::copy_n(upper_.begin(), upper, nodes.begin() + std::ptrdiff_t(half));
    cut(nodes.first(half));
    cut(nodes.subspan(half));
  }

  const std::vector<Profile> profiles_;
  const std::size_t cell_;
  std::vector<Index> centres_, cells_;
  std::vector<std::int64_t> ranks_;
  std::vector<Keyed> upper_;
};

}  // namespace

std::vector<Index> spread_sample(Index size, Index count) {
  std::minstd_rand random;
  std::vector<Index> nodes(count);
  for (Offset k = 0; k < count; ++k) {
    const Offset first = k * size / count, run = (k + 1) * size / count - first;
    nodes[k] = Index(first + Offset(random() >> 8) % std::max<Offset>(run, 1));
  }
  return nodes;
}

Representatives representatives(const Source<double>& source, Index cell, bool all_rows_matched,
                                bool all_cols_matched, Team& team) {
  constexpr Index kRowsWorthThreads = 1000;
  Representatives chosen;
  const auto choose = [&](Index side, int /*worker*/) {
    if (side == 0) {
      std::tie(chosen.rows, chosen.row_cells) =
          Cutter(profiles_of(to_landmarks(source), all_rows_matched), cell).centres_and_cells();
    } else {
      std::tie(chosen.cols, chosen.col_cells) =
          Cutter(profiles_of(from_landmarks(source), all_cols_matched), cell).centres_and_cells();
    }
  };
  Team alone(1);
  (std::min(source.rows, source.cols) >= kRowsWorthThreads ? team : alone).run(2, choose);
  return chosen;
}

}  // namespace bpmatch
