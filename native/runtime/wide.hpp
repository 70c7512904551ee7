// Integers wider than a double's mantissa, in two's complement, and the few operations that let one
// algorithm serve them and double alike: +, -, comparison, scaled() and approximate().
// Python picks a width that no sum can overflow (see _wide.py).
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <compare>
#include <type_traits>
#include <vector>

#include "runtime/types.hpp"

namespace bpmatch {

using Limb = std::uint64_t;

// kLimbs = 0 grows as needed, at the price of an allocation an operation.
template <int kLimbs>
class Wide {
 public:
  Wide() = default;

  // From `count` limbs, least significant first.
  Wide(const Limb* from, int count) {
    resize(count);
    for (int k = 0; k < size(); ++k) {
      limbs_[k] = k < count ? from[k] : sign_of(from[count - 1]);
    }
    trim();
  }

  static Wide of(__int128 value) {
    const Limb parts[2] = {Limb(value), Limb(value >> 64)};
    return Wide(parts, 2);
  }

  // The floor of value * 2^shift.
  static Wide of(double value, int shift) {
    int exponent;
    const double fraction = std::frexp(value, &exponent);
    return scaled(of(__int128(std::int64_t(fraction * 0x1p53))), exponent - 53 + shift);
  }

  static Wide infinity() {
    Wide result;
    if constexpr (kLimbs == 0) {
      result.limbs_ = {0, 0};  // no trimmed number looks like this
    } else {
      result.limbs_.fill(~Limb{0});
      result.limbs_.back() >>= 1;
    }
    return result;
  }

  // Limb k of the endless sign-extended form.
  Limb limb(int k) const {
    if (k < 0 || size() == 0) return 0;
    return k < size() ? limbs_[k] : sign_of(limbs_[size() - 1]);
  }

  friend Wide operator+(const Wide& a, const Wide& b) { return add(a, b, 0); }
  friend Wide operator-(const Wide& a, const Wide& b) { return add(a, b, ~Limb{0}); }
  Wide operator-() const { return Wide{} - *this; }
  Wide& operator+=(const Wide& other) { return *this = *this + other; }
  Wide& operator-=(const Wide& other) { return *this = *this - other; }

  friend bool operator==(const Wide& a, const Wide& b) { return (a <=> b) == 0; }
  friend std::strong_ordering operator<=>(const Wide& a, const Wide& b) {
    if constexpr (kLimbs == 0) {
      if (a.endless() || b.endless()) return a.endless() <=> b.endless();
    }
    int k = std::max(a.size(), b.size()) - 1;
    if (a.limb(k) != b.limb(k)) return std::int64_t(a.limb(k)) <=> std::int64_t(b.limb(k));
    while (--k >= 0) {
      if (a.limb(k) != b.limb(k)) return a.limb(k) <=> b.limb(k);
    }
    return std::strong_ordering::equal;
  }

  // The floor of value * 2^shift.
  friend Wide scaled(const Wide& value, int shift) {
    const int whole = shift >> 6, part = shift & 63;
    Wide result;
    result.resize(std::max(1, value.size() + whole + 1));
    for (int k = 0; k < result.size(); ++k) {
      result.limbs_[k] =
          value.limb(k - whole) << part | value.limb(k - whole - 1) >> 1 >> (63 - part);
    }
    result.trim();
    return result;
  }

  friend Wide halved(const Wide& value) { return scaled(value, -1); }

  // value * 2^shift, to within a relative 2^-51.
  friend double approximate(const Wide& value, int shift = 0) {
    int k = value.size() - 1;
    while (k > 1 && value.limb(k) == sign_of(value.limb(k - 1))) --k;
    const auto top = __int128((unsigned __int128)(value.limb(k)) << 64 | value.limb(k - 1));
    return std::ldexp(double(top), 64 * (k - 1) + shift);
  }

 private:
  static Limb sign_of(Limb limb) { return Limb(std::int64_t(limb) >> 63); }

  static Wide add(const Wide& a, const Wide& b, Limb flip) {
    Wide result;
    result.resize(std::max(a.size(), b.size()) + 1);
    unsigned __int128 carry = flip & 1;
    for (int k = 0; k < result.size(); ++k) {
      carry += (unsigned __int128)(a.limb(k)) + (b.limb(k) ^ flip);
      result.limbs_[k] = Limb(carry);
      carry >>= 64;
    }
    result.trim();
    return result;
  }

  int size() const { return int(limbs_.size()); }
  bool endless() const { return size() == 2 && limbs_[0] == 0 && limbs_[1] == 0; }

  void resize([[maybe_unused]] int count) {
    if constexpr (kLimbs == 0) limbs_.resize(count);
  }

  void trim() {
    if constexpr (kLimbs == 0) {
      while (size() > 1 && limbs_.back() == sign_of(limbs_[size() - 2])) limbs_.pop_back();
    }
  }

  std::conditional_t<kLimbs == 0, std::vector<Limb>, std::array<Limb, kLimbs>> limbs_{};
};

inline double scaled(double value, int shift) { return std::ldexp(value, shift); }
inline double halved(double value) { return value / 2; }
inline double approximate(double value) { return value; }

// Calls `use` with a zero of the fastest type that has at least `limbs` limbs.
template <class Use>
decltype(auto) with_wide_type(int limbs, Use&& use) {
  if (limbs <= 2) return use(Wide<2>{});
  if (limbs <= 4) return use(Wide<4>{});
  return use(Wide<0>{});
}

}  // namespace bpmatch
