// Reads bare numbers, about three times as fast as NumPy does and with the same rounding, and
// counts marks.
#include <nanobind/stl/optional.h>
#include <nanobind/stl/string_view.h>

#include <charconv>
#include <cstdint>
#include <cstring>

#include "bindings/common.hpp"
#include "runtime/platform.hpp"

namespace bpmatch::bindings {
namespace {

// None unless every cell is a number and nothing else, or if the C++ library cannot read doubles.
template <class T>
std::optional<Output<T>> numbers([[maybe_unused]] std::string_view text,
                                 [[maybe_unused]] char separator) {
#ifdef BPMATCH_READS_DOUBLES
  std::vector<T> values;
  values.reserve(text.size() / 8);
  for (const char *next = text.data(), *end = next + text.size();;) {
    const auto [stop, error] = std::from_chars(next, end, values.emplace_back());
    if (error != std::errc{} || (stop != end && *stop != separator)) break;
    if (stop == end) return to_numpy(std::move(values));
    next = stop + 1;
  }
#endif
  return {};
}

std::size_t count(std::string_view text, char mark) {
  using Bytes = signed char __attribute__((vector_size(16)));
  constexpr int kMostSteps = 127;  // that a lane can count
  std::size_t found = 0;
  while (text.size() >= sizeof(Bytes)) {
    Bytes counts{}, bytes;
    for (int step = 0; step < kMostSteps && text.size() >= sizeof bytes; ++step) {
      std::memcpy(&bytes, text.data(), sizeof bytes);
      counts -= Bytes(bytes == static_cast<signed char>(mark));
      text.remove_prefix(sizeof bytes);
    }
    for (std::size_t lane = 0; lane < sizeof counts; ++lane) found += counts[lane];
  }
  for (const char each : text) found += each == mark;
  return found;
}

const Submodule text_module("text", [](nb::module_& module) {
  module.def("count", count);
  module.def("doubles", numbers<double>);
  module.def("integers", numbers<std::int64_t>);
});

}  // namespace
}  // namespace bpmatch::bindings
