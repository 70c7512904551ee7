// Whether double arithmetic was good enough for a solution; docs/guarantees.md has the rule.
#pragma once

#include <algorithm>
#include <bit>
#include <cmath>
#include <span>

#include "runtime/types.hpp"

namespace bpmatch {

// Below this, adding a price to any double cannot overflow.
inline constexpr double kLargestValue = 0x1p900;

// Doubles serve while no price or chosen cost is more than this many times the ordinary ones.
inline constexpr double kMostOverOrdinary = 0x1p20;

// A sum, and what its rounding has lost. The two hold a sum of integers below 2^50 exactly.
struct Total {
  double sum = 0, lost = 0;

  void add(double x) {
    const double next = sum + x, added = next - sum;
    lost += (sum - (next - added)) + (x - added);
    sum = next;
  }
};

// The greatest magnitude. Doubles order as their bits do, and integers compare in a quarter the
// time.
class Largest {
 public:
  explicit Largest(double first) { add(first); }
  void add(double x) { bits_ = std::max(bits_, std::bit_cast<std::uint64_t>(x) << 1); }
  double value() const { return std::bit_cast<double>(bits_ >> 1); }

 private:
  std::uint64_t bits_ = 0;
};

// The least magnitude other than zero, which wraps round to the greatest bits.
class Smallest {
 public:
  void add(double x) { bits_ = std::min(bits_, (std::bit_cast<std::uint64_t>(x) << 1) - 1); }
  double value() const { return std::bit_cast<double>((bits_ + 1) >> 1); }

 private:
  std::uint64_t bits_ = (std::bit_cast<std::uint64_t>(kInfinity) << 1) - 1;
};

// Rounding prices and values to multiples of `quantum`, which divides every cost, so that
// value ≤ cost + price stays true. A price just short of a multiple counts as reaching it, since
// the sum with a cost may have been rounded up that far. Below 2^50 quanta, an eighth covers that.
inline double whole_value(double value, double quantum) {
  return std::floor(value / quantum) * quantum;
}
inline double whole_price(double price, double quantum) {
  return whole_value(price + quantum / 8, quantum);
}

// `largest` is the greatest magnitude among prices, row values and chosen costs. `quantum` divides
// every cost, or is zero for floats. `sample` holds the chosen costs and each row's best cost, and
// is overwritten.
inline bool precise_enough(double largest, double quantum, std::span<double> sample) {
  constexpr double kTierGap = 0x1p10;
  if (!(largest < kLargestValue)) return false;
  if (quantum > 0) return largest < 0x1p50 * quantum;
  const double least_ordinary = largest / kMostOverOrdinary;
  const auto counts = [](double cost) { return cost != 0 && std::abs(cost) < kInfinity; };
  const auto is_small = [&](double cost) { return std::abs(cost) < least_ordinary && cost != 0; };
  const std::size_t small = std::ranges::count_if(sample, is_small);
  if (small == 0) return true;
  std::size_t count = 0;
  for (const double cost : sample) {
    sample[count] = std::abs(cost);
    count += counts(cost);
  }
  if (small > (count - 1) / 2) return false;
  std::partial_sort(sample.begin(), sample.begin() + small + 1, sample.begin() + count);
  for (std::size_t k = 0; k < small; ++k) {
    if (sample[k + 1] > sample[k] * kTierGap) return false;
  }
  return true;
}

}  // namespace bpmatch
