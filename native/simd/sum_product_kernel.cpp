#include "runtime/prefetch.hpp"
#include "simd/sum_product.hpp"
#include "simd/vector.hpp"

namespace bpmatch::simd::BPMATCH_ISA {
namespace {

constexpr int kPartialSums = 8;  // the same on every instruction set, so that sums round alike

using BPMATCH_ISA::max;
using BPMATCH_ISA::min;
double min(double a, double b) { return a < b ? a : b; }
double max(double a, double b) { return a > b ? a : b; }

// Vectors or single doubles, so that a loop's body is written once for its bulk and its tail.
struct Many {
  static Vec get(const double* from) { return load(from); }
  static void put(double* to, Vec x) { store(to, x); }
  static Vec all(double x) { return splat(x); }
  static bool any(Mask mask) { return bits(mask); }
};
struct One {
  static double get(const double* from) { return *from; }
  static void put(double* to, double x) { *to = x; }
  static double all(double x) { return x; }
  static bool any(bool truth) { return truth; }
};

template <class Body>
void for_each_entry(Index size, Body body) {
  Index k = 0;
  for (; k + kLanes <= size; k += kLanes) body(Many{}, k);
  for (; k < size; ++k) body(One{}, k);
}

template <class T>
struct Sum {
  T top{}, rest{};

  void add(T term) {
    rest += min(top, term);
    top = max(top, term);
  }
  T without(T term, T least) const { return max(rest + (top - term), least); }
};

Sum<double> sum_of(const double* terms, Index size, double alone) {
  Sum<double> sum{0, alone};
  Index k = 0;
  if (size >= 2 * kPartialSums) {
    Sum<Vec> parts[kPartialSums / kLanes];
    for (; k + kPartialSums <= size; k += kPartialSums) {
      for (int v = 0; v < kPartialSums / kLanes; ++v) parts[v].add(load(terms + k + v * kLanes));
    }
    for (const Sum<Vec>& part : parts) {
      for (int lane = 0; lane < kLanes; ++lane) {
        sum.add(part.top[lane]);
        sum.rest += part.rest[lane];
      }
    }
  }
  for (; k < size; ++k) sum.add(terms[k]);
  return sum;
}

}  // namespace

bool pass_sums(const SumRow& given, double tolerance, double* beliefs) {
  const SumRow row = given;  // a copy, which the stores cannot alias
  for_each_entry(row.size, [&](auto as, Index k) {
    const Sum<decltype(as.all(0))> col{as.get(row.col_top + k), as.get(row.col_rest + k)};
    const auto others = col.without(as.get(row.messages + k), as.all(kLeastWeight));
    as.put(beliefs + k, as.get(row.weights + k) / others);
  });
  const Sum<double> sum = sum_of(beliefs, row.size, row.alone);
  const double scale = 1 / (sum.top + sum.rest);
  bool differs = false;
  for_each_entry(row.size, [&](auto as, Index k) {
    prefetch<Cache::second>(row.weights + row.size + k);  // the next row
    prefetch<Cache::second>(row.messages + row.size + k);
    const auto heard = as.get(beliefs + k), belief = heard * scale;
    const auto change = belief - as.get(row.messages + k) * as.get(row.col_scale + k);
    differs |= as.any(max(change, -change) > tolerance);
    const Sum<decltype(as.all(0))> own{as.all(sum.top), as.all(sum.rest)};
    as.put(row.messages + k, as.get(row.weights + k) / own.without(heard, as.all(kLeastWeight)));
    as.put(beliefs + k, belief);
  });
  return differs;
}

void add_to_sums(const double* messages, Index size, double* top, double* rest) {
  for_each_entry(size, [&](auto as, Index k) {
    Sum<decltype(as.all(0))> sum{as.get(top + k), as.get(rest + k)};
    sum.add(as.get(messages + k));
    as.put(top + k, sum.top);
    as.put(rest + k, sum.rest);
  });
}

}  // namespace bpmatch::simd::BPMATCH_ISA
