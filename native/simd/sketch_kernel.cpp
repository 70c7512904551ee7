#include "simd/norms.hpp"

namespace bpmatch::simd::BPMATCH_ISA {
namespace {

using Floats = float __attribute__((vector_size(sizeof(Vec))));
constexpr int kFloats = 2 * kLanes;
constexpr int kFloatVectors = kPanel / kFloats;
// Eight sums hide the latency of addition, and leave registers for the operands.
constexpr int kTileRows = 8 / kFloatVectors;

template <int kRows>
void dot_products(const float* x, const Index* rows, const float* panel, Offset dims,
                  float (*out)[kPanel]) {
  Floats sums[kRows][kFloatVectors] = {};
  for (Offset dim = 0; dim < dims; ++dim) {
    for (int v = 0; v < kFloatVectors; ++v) {
      Floats y;
      std::memcpy(&y, panel + dim * kPanel + v * kFloats, sizeof y);
      for (int r = 0; r < kRows; ++r) sums[r][v] += x[rows[r] * dims + dim] * y;
    }
  }
#pragma GCC unroll 8
  for (int k = 0; k < kRows * kFloatVectors; ++k) {
    const Floats sum = sums[k / kFloatVectors][k % kFloatVectors];
    std::memcpy(out[k / kFloatVectors] + k % kFloatVectors * kFloats, &sum, sizeof sum);
  }
}

}  // namespace

void sketched_distances(const Metric& metric, double unit_squared, const Sketched& x,
                        const Index* rows, Index count, const Sketched& y, Index places,
                        double* out) {
  const Offset dims = metric.dims;
  const double scale = metric.scale;
  with_norm(metric.norm, [&]<Norm kNorm>() {
    for (Offset first = 0; first < places; first += kPanel) {
      const float* panel = y.coordinates + first * dims;
      for (Offset r = 0; r < count;) {
        float dots[kTileRows][kPanel];
        const int height = r + kTileRows <= count ? kTileRows : 1;
        const auto tile = height == 1 ? dot_products<1> : dot_products<kTileRows>;
        tile(x.coordinates, rows + r, panel, dims, dots);
        for (int t = 0; t < height; ++t, ++r) {
          const double square = x.squares[rows[r]];
          double wide[kPanel];
          for (Index k = 0; k < kPanel; ++k) wide[k] = dots[t][k];
          for (Index k = 0; k < kPanel; k += kLanes) {
            const Vec sum = square + load(y.squares + first + k) - 2 * load(wide + k);
            store(out + r * places + first + k,
                  cost_of<kNorm>(unit_squared * max(sum, Vec{}), scale));
          }
        }
      }
    }
  });
}

}  // namespace bpmatch::simd::BPMATCH_ISA
