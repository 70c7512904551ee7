#include "auction/exact_finish.hpp"

#include "auction/exact_prices.hpp"
#include "auction/paths.hpp"
#include "auction/solve.hpp"
#include "costs/sparse.hpp"
#include "costs/widened.hpp"
#include "numbers/precision.hpp"

namespace bpmatch {
namespace {

// The solvers forgive 2^-44 of the prices, which may add up along a path.
double first_reach(const NearOptimum& near) {
  return std::max(std::ranges::max(near.prices) * 0x1p-38, 0x1p-1000);
}

void untangle_tails(NearTight& tight, Team& team, Watch& watch);

// A knot as a problem of its own.
class KnotProblem {
 public:
  // `places` has kNone for every column, before and after.
  KnotProblem(const NearTight& tight, const Knot& knot, std::vector<Index>& places)
      : knot_(knot), indices_(knot.pairs.size()), costs_(knot.pairs.size()) {
    cols_.reserve(knot.rows.size());
    for (std::size_t k = 0; k < knot.pairs.size(); ++k) {
      const Index col = tight.cols[knot.pairs[k]];
      if (places[col] == kNone) {
        places[col] = Index(cols_.size());
        cols_.push_back(col);
      }
      indices_[k] = places[col];
      largest_.add(costs_[k] = tight.costs[knot.pairs[k]]);
    }
    for (const Index col : cols_) places[col] = kNone;
  }

  // Gives the knot's rows their exact optimum. Returns false if time ran out.
  bool solve(NearTight& tight, double span, Team& team, Watch& watch) const {
    constexpr double kLeastGain = 0x1p10;  // in precision, for another run in doubles
    SparseSource source(view());
    std::vector<Index> col_of;
    if (largest_.value() * kLeastGain < span && largest_.value() > 0x1p-900) {
      Request<double> request;
      request.exact = true;
      request.span = largest_.value();
      Outcome<double> outcome = solve_by_auction(source, request, team, watch);
      if (outcome.status == Status::optimal) col_of = std::move(outcome.col_of);
    }
    if (col_of.empty()) col_of = solve_wide(source, tight, team, watch);
    adopt(col_of, tight);
    return !col_of.empty();
  }

  // Gives them what is very likely their optimum, with no wide arithmetic: by paths in doubles, and
  // the same again for the tail of this tail.
  void solve_unproven(NearTight& tight, Team& team, Watch& watch) const {
    SparseSource source(view());
    Market<double> market(source, {}, team, watch);
    Paths<double> paths(market);
    market.scan_all();
    market.match_tight_pairs();
    for (const Index i : market.free_rows()) paths.augment(i, 0);
    const NearOptimum near{
        market.col_of, market.cost_of, {market.prices.begin(), market.prices.end()}, {}, {}};
    std::optional<NearTight> inner = near_tight_pairs(source, near, first_reach(near), watch);
    if (inner && inner->reach < tight.reach / 2) untangle_tails(*inner, team, watch);
    adopt(inner ? inner->col_of : near.col_of, tight);
    // These prices spare the exact ones most of their steps.
    for (std::size_t k = 0; k < cols_.size(); ++k) {
      double& price = tight.prices[cols_[k]];
      price = std::max(price, (inner ? inner->prices : near.prices)[k]);
    }
  }

 private:
  SparseView view() const {
    return {knot_.starts.data(),      indices_.data(),     costs_.data(), Dtype::f64,
            Index(knot_.rows.size()), Index(cols_.size()), false};
  }

  void adopt(const std::vector<Index>& col_of, NearTight& tight) const {
    for (std::size_t k = 0; k < col_of.size(); ++k) tight.col_of[knot_.rows[k]] = cols_[col_of[k]];
  }

  std::vector<Index> solve_wide(const SparseSource& source, const NearTight& tight, Team& team,
                                Watch& watch) const {
    constexpr int kSpareBits = 24;  // as in _costs/wide.py
    double lowest = kInfinity;
    for (const Index col : cols_) lowest = std::min(lowest, tight.prices[col]);
    const int exponent = std::min(cost_range(source, watch).lowest_bit, 1023);
    const int bits =
        std::ilogb(largest_.value() + 1e-300) - exponent + 2 * std::ilogb(source.cols) + 3;
    const WideCosts costs{&source, exponent, std::max(2, (bits + kSpareBits) / 64 + 1)};
    return with_wide_type(costs.limbs, [&]<class V>(const V&) {
      Request<V> request;
      for (const Index col : cols_) {
        const double most = 2 * largest_.value() * source.cols;  // no optimum needs more
        request.prices.push_back(V::of(std::min(tight.prices[col] - lowest, most), -exponent));
      }
      Outcome<V> outcome = solve_by_auction(*widened<V>(costs), request, team, watch);
      return outcome.status == Status::optimal ? outcome.col_of : std::vector<Index>{};
    });
  }

  const Knot& knot_;
  std::vector<Index> cols_, indices_;
  std::vector<double> costs_;
  Largest largest_{0};
};

// Where all costs were lost in the rounding of the prices, there is sure to be a better matching.
void untangle_tails(NearTight& tight, Team& team, Watch& watch) {
  constexpr std::size_t kMostRows = 1000;  // paths alone may take the cube of this
  std::vector<Index> places;
  for (const Knot& knot : faint_components(tight, tight.reach * 0x1p10)) {
    if (knot.rows.size() > kMostRows) continue;
    places.resize(tight.prices.size(), kNone);
    KnotProblem(tight, knot, places).solve_unproven(tight, team, watch);
  }
}

void adopt_matching(const NearTight& tight, Index cols, NearOptimum& near) {
  for (Index i = 0; i < tight.rows(); ++i) {
    const auto own =
        std::find(tight.cols.begin() + tight.starts[i], tight.cols.end(), tight.col_of[i]);
    near.col_of[i] = *own < cols ? *own : kNone;
    near.cost_of[i] = tight.costs[own - tight.cols.begin()];
  }
}

}  // namespace

std::optional<ExactDuals> finish_exactly(Source<double>& source, NearOptimum& near, Team& team,
                                         Watch& watch) {
  constexpr int kWidenings = 3, kRounds = 3;
  const double span = std::min(std::ranges::max(near.prices), near.span);
  double reach = first_reach(near);
  for (int widening = 0; widening < kWidenings; ++widening) {
    std::optional<NearTight> tight = near_tight_pairs(source, near, reach, watch);
    if (!tight) break;
    untangle_tails(*tight, team, watch);
    ExactPrices found = exact_prices(*tight, source.cols, near.threshold, watch);
    for (int round = 0; round < kRounds && !found.knots.empty(); ++round) {
      std::vector<Index> places(tight->prices.size(), kNone);
      for (const Knot& knot : found.knots) {
        if (!KnotProblem(*tight, knot, places).solve(*tight, span, team, watch)) return {};
      }
      found = exact_prices(*tight, source.cols, near.threshold, watch);
    }
    if (found.duals) {
      adopt_matching(*tight, source.cols, near);
      return std::move(found.duals);
    }
    reach = 64 * std::max(reach, found.highest_rise);
  }
  return {};
}

}  // namespace bpmatch
