#include "bp/sum_product.hpp"

#include <algorithm>
#include <vector>

#include "simd/sum_product.hpp"

namespace bpmatch {
namespace {

struct ColumnSums {
  std::vector<double> top, rest, scale;

  explicit ColumnSums(std::size_t cols) : top(cols), rest(cols), scale(cols) {}
};

// Consecutive rows and their sums. Their number depends on the problem alone, so the sums round
// alike at any thread count.
struct Stripe {
  ColumnSums sums, gathered;  // the latter by entry, for one sparse row
  std::vector<double> beliefs;
  Index next = 0, end = 0;  // its rows that are left
  bool differs = false;

  explicit Stripe(std::size_t cols) : sums(cols), gathered(cols), beliefs(cols) {}
};

class SumProduct {
 public:
  SumProduct(const PairWeights& weights, double* messages, Team& team, Watch& watch)
      : weights_(weights),
        rows_(Index(weights.rows_alone.size())),
        messages_(messages),
        team_(team),
        watch_(watch),
        heard_(weights.cols_alone.size()),
        stripes_(stripe_count(), Stripe(weights.cols_alone.size())) {
    sweep([&](Stripe&, Index, Offset first, Index size) {
      std::copy_n(weights_.pairs + first, size, messages_ + first);
    });
  }

  // Returns whether the beliefs still differ.
  bool step(double tolerance) {
    sweep([&](Stripe& stripe, Index i, Offset first, Index size) {
      if (pass(stripe, i, first, size, tolerance) && !stripe.differs) stripe.differs = true;
    });
    return std::ranges::any_of(stripes_, &Stripe::differs);
  }

  // Puts the beliefs in the messages' place.
  void finish() {
    sweep([&](Stripe& stripe, Index i, Offset first, Index size) {
      pass(stripe, i, first, size, 0);
      std::copy_n(stripe.beliefs.data(), size, messages_ + first);
    });
  }

 private:
  Offset stripe_count() const {
    constexpr Offset kLeastEntries = 1 << 17, kEntriesPerColumn = 32, kMost = 8;
    const Offset least = std::max(kLeastEntries, kEntriesPerColumn * Offset(heard_.top.size()));
    return std::clamp<Offset>(weights_.starts[rows_] / least, 1, kMost);
  }

  // Lets `send` rewrite each row's messages, and sums them by column.
  template <class Send>
  void sweep(Send send) {
    constexpr Offset kWaveEntries = 1 << 21;  // of a stripe, between looks at the watch
    const Index count = Index(stripes_.size());
    for (Index k = 0; k < count; ++k) {
      Stripe& stripe = stripes_[k];
      std::ranges::fill(stripe.sums.top, 0);
      std::ranges::fill(stripe.sums.rest, 0);
      stripe.next = Index(Offset(rows_) * k / count);
      stripe.end = Index(Offset(rows_) * (k + 1) / count);
      stripe.differs = false;
    }
    while (std::ranges::any_of(stripes_, [](const Stripe& s) { return s.next < s.end; })) {
      team_.run(count, [&](Index k, int) {
        Stripe& stripe = stripes_[k];
        Index i = stripe.next;
        for (const Offset limit = weights_.starts[i] + kWaveEntries;
             i < stripe.end && weights_.starts[i] < limit; ++i) {
          const Offset first = weights_.starts[i];
          const Index size = Index(weights_.starts[i + 1] - first);
          send(stripe, i, first, size);
          collect(stripe.sums, first, size);
        }
        stripe.next = i;
      });
      watch_.look();
    }
    merge();
  }

  void merge() {
    const Index cols = Index(heard_.top.size());
    std::ranges::fill(heard_.top, 0);
    std::ranges::copy(weights_.cols_alone, heard_.rest.begin());
    for (const Stripe& stripe : stripes_) {
      BPMATCH_DISPATCH(add_to_sums)(stripe.sums.top.data(), cols, heard_.top.data(),
                                    heard_.rest.data());
      for (Index j = 0; j < cols; ++j) heard_.rest[j] += stripe.sums.rest[j];
    }
    for (Index j = 0; j < cols; ++j) heard_.scale[j] = 1 / (heard_.top[j] + heard_.rest[j]);
    watch_.tick(cols + 1);
  }

  bool pass(Stripe& stripe, Index i, Offset first, Index size, double tolerance) {
    for (Index k = 0; weights_.cols && k < size; ++k) {
      const Index j = weights_.cols[first + k];
      stripe.gathered.top[k] = heard_.top[j];
      stripe.gathered.rest[k] = heard_.rest[j];
      stripe.gathered.scale[k] = heard_.scale[j];
    }
    const ColumnSums& sums = weights_.cols ? stripe.gathered : heard_;
    return BPMATCH_DISPATCH(pass_sums)(
        {size, weights_.rows_alone[i], weights_.pairs + first, messages_ + first, sums.top.data(),
         sums.rest.data(), sums.scale.data()},
        tolerance, stripe.beliefs.data());
  }

  void collect(ColumnSums& sums, Offset first, Index size) {
    if (!weights_.cols) {
      return BPMATCH_DISPATCH(add_to_sums)(messages_ + first, size, sums.top.data(),
                                           sums.rest.data());
    }
    for (Offset k = first; k < first + size; ++k) {
      const Index j = weights_.cols[k];
      sums.rest[j] += std::min(sums.top[j], messages_[k]);
      sums.top[j] = std::max(sums.top[j], messages_[k]);
    }
  }

  const PairWeights& weights_;
  const Index rows_;
  double* const messages_;
  Team& team_;
  Watch& watch_;
  ColumnSums heard_;
  std::vector<Stripe> stripes_;
};

}  // namespace

SumProductRun sum_product(const PairWeights& weights, double tolerance, Offset max_iterations,
                          double* beliefs, Team& team, Watch& watch) {
  SumProduct messages(weights, beliefs, team, watch);
  SumProductRun run{0, false};
  for (; !run.converged && run.iterations < max_iterations; ++run.iterations) {
    run.converged = !messages.step(tolerance);
  }
  messages.finish();
  return run;
}

}  // namespace bpmatch
