// What the binding files share. Each adds one submodule to bpmatch._native, through a Submodule.
#pragma once

#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>

#include <memory>
#include <utility>
#include <vector>

#include "costs/source.hpp"
#include "runtime/watch.hpp"

namespace bpmatch::bindings {

namespace nb = nanobind;

template <class T>
using Input = nb::ndarray<const T, nb::ndim<1>, nb::c_contig, nb::device::cpu>;

template <class T>
using Output = nb::ndarray<nb::numpy, T, nb::ndim<1>>;

// Hands a vector to NumPy without copying it. Needs the GIL.
template <class T>
Output<T> to_numpy(std::vector<T> values) {
  values.reserve(1);  // NumPy wants an address even for no elements
  auto held = std::make_unique<std::vector<T>>(std::move(values));
  nb::capsule owner(held.get(), [](void* p) noexcept { delete static_cast<std::vector<T>*>(p); });
  auto* vector = held.release();
  return Output<T>(vector->data(), {vector->size()}, owner);
}

// A Watch that raises KeyboardInterrupt. For use with the GIL released.
inline Watch interruptible(double time_limit = kInfinity) {
  return Watch(
      [] {
        nb::gil_scoped_acquire gil;
        if (PyErr_CheckSignals() != 0) throw nb::python_error();
      },
      time_limit);
}

// A static Submodule has its function called when the extension is imported.
struct Submodule {
  using Bind = void (*)(nb::module_&);
  Submodule(const char* name, Bind bind) { all().emplace_back(name, bind); }

  static std::vector<std::pair<const char*, Bind>>& all() {
    static std::vector<std::pair<const char*, Bind>> submodules;
    return submodules;
  }
};

}  // namespace bpmatch::bindings
