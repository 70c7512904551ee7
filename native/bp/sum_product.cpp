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

class SumProduct {
 public:
  SumProduct(const PairWeights& weights, double* messages, Watch& watch)
      : weights_(weights),
        messages_(messages),
        watch_(watch),
        heard_(weights.cols_alone.size()),
        next_(heard_),
        gathered_(heard_),
        beliefs_(heard_.top) {
    sweep([&](Index, Offset first, Index size) {
      std::copy_n(weights_.pairs + first, size, messages_ + first);
    });
  }

  // Returns whether the beliefs still differ.
  bool step(double tolerance) {
    bool differs = false;
    sweep([&](Index i, Offset first, Index size) { differs |= pass(i, first, size, tolerance); });
    return differs;
  }

  // Puts the beliefs in the messages' place.
  void finish() {
    sweep([&](Index i, Offset first, Index size) {
      pass(i, first, size, 0);
      std::copy_n(beliefs_.data(), size, messages_ + first);
    });
  }

 private:
  // Lets `send` rewrite each row's messages, and sums them by column.
  template <class Send>
  void sweep(Send send) {
    std::ranges::fill(next_.top, 0);
    std::ranges::copy(weights_.cols_alone, next_.rest.begin());
    for (Index i = 0; i < Index(weights_.rows_alone.size()); ++i) {
      const Offset first = weights_.starts[i];
      const Index size = Index(weights_.starts[i + 1] - first);
      send(i, first, size);
      collect(first, size);
      watch_.tick(size + 1);
    }
    for (std::size_t j = 0; j < next_.top.size(); ++j) {
      next_.scale[j] = 1 / (next_.top[j] + next_.rest[j]);
    }
    watch_.tick(Offset(next_.top.size()));
    std::swap(heard_, next_);
  }

  bool pass(Index i, Offset first, Index size, double tolerance) {
    for (Index k = 0; weights_.cols && k < size; ++k) {
      const Index j = weights_.cols[first + k];
      gathered_.top[k] = heard_.top[j];
      gathered_.rest[k] = heard_.rest[j];
      gathered_.scale[k] = heard_.scale[j];
    }
    const ColumnSums& sums = weights_.cols ? gathered_ : heard_;
    return BPMATCH_DISPATCH(pass_sums)(
        {size, weights_.rows_alone[i], weights_.pairs + first, messages_ + first, sums.top.data(),
         sums.rest.data(), sums.scale.data()},
        tolerance, beliefs_.data());
  }

  void collect(Offset first, Index size) {
    if (!weights_.cols) {
      return BPMATCH_DISPATCH(add_to_sums)(messages_ + first, size, next_.top.data(),
                                           next_.rest.data());
    }
    for (Offset k = first; k < first + size; ++k) {
      const Index j = weights_.cols[k];
      next_.rest[j] += std::min(next_.top[j], messages_[k]);
      next_.top[j] = std::max(next_.top[j], messages_[k]);
    }
  }

  const PairWeights& weights_;
  double* const messages_;
  Watch& watch_;
  ColumnSums heard_, next_;
  ColumnSums gathered_;  // by entry, for one sparse row
  std::vector<double> beliefs_;
};

}  // namespace

SumProductRun sum_product(const PairWeights& weights, double tolerance, Offset max_iterations,
                          double* beliefs, Watch& watch) {
  SumProduct messages(weights, beliefs, watch);
  SumProductRun run{0, false};
  for (; !run.converged && run.iterations < max_iterations; ++run.iterations) {
    run.converged = !messages.step(tolerance);
  }
  messages.finish();
  return run;
}

}  // namespace bpmatch
