// NumPy's own interface, for calls so short that a general conversion of the arguments would take
// longer than the work.
#pragma once

#include <algorithm>
#include <bit>
#include <optional>

#include "bindings/common.hpp"
#include "direct/dense.hpp"

#define NPY_NO_DEPRECATED_API NPY_2_0_API_VERSION
#include <numpy/arrayobject.h>

namespace bpmatch::bindings {
// NumPy's table of functions is private to each unit, and so is what uses it.
namespace {

inline void import_numpy() {
  if (PyArray_ImportNumPyAPI() < 0) throw nb::python_error();
}

inline std::optional<Dtype> dtype_of(PyArrayObject* array) {
  const npy_intp size = PyArray_ITEMSIZE(array);
  if (!PyArray_ISALIGNED(array) || !PyArray_ISNOTSWAPPED(array)) return {};
  if (PyArray_TYPE(array) == NPY_DOUBLE) return Dtype::f64;
  if (PyArray_TYPE(array) == NPY_FLOAT) return Dtype::f32;
  if (!PyArray_ISINTEGER(array)) return {};
  if (PyArray_ISSIGNED(array)) {
    return size == 8 ? Dtype::i64 : size == 4 ? Dtype::i32 : size == 2 ? Dtype::i16 : Dtype::i8;
  }
  return size == 8 ? Dtype::u64 : size == 4 ? Dtype::u32 : size == 2 ? Dtype::u16 : Dtype::u8;
}

// The last two axes of a plain array, if they make a small problem.
inline std::optional<DenseView> view_of(nb::handle costs, int dimensions, bool maximize) {
  if (!PyArray_CheckExact(costs.ptr())) return {};
  auto* array = reinterpret_cast<PyArrayObject*>(costs.ptr());
  const auto dtype = dtype_of(array);
  if (!dtype || PyArray_NDIM(array) != dimensions) return {};
  const npy_intp* shape = PyArray_DIMS(array) + dimensions - 2;
  const npy_intp* steps = PyArray_STRIDES(array) + dimensions - 2;
  if (!direct::DenseSolver::suits(shape[0], shape[1])) return {};
  const int shift = std::countr_zero(unsigned(PyArray_ITEMSIZE(array)));
  return DenseView{
      PyArray_DATA(array), *dtype,  Index(shape[0]), Index(shape[1]), steps[0] >> shift,
      steps[1] >> shift,   maximize};
}

struct Array {
  Array(npy_intp size, int type) : object(nb::steal(PyArray_SimpleNew(1, &size, type))) {
    if (!object) throw nb::python_error();
  }

  // Every array here has elements of eight bytes.
  std::int64_t* data() const {
    return static_cast<std::int64_t*>(PyArray_DATA(reinterpret_cast<PyArrayObject*>(object.ptr())));
  }

  nb::object object;
};

inline nb::object to_python(const Total& total, bool integral) {
  if (!integral) return nb::float_(total.sum + total.lost);
  return nb::steal(PyLong_FromDouble(total.sum)) + nb::steal(PyLong_FromDouble(total.lost));
}

// Whether a chosen cost equals the threshold. Python would take longer to look than to solve.
template <class T>
bool has_tie(const T* costs, Index pairs, std::optional<double> threshold) {
  return threshold &&
         std::any_of(costs, costs + pairs, [&](T x) { return double(x) == *threshold; });
}

// What either direct solver answers; _native/direct.pyi describes the fields.
struct DirectAnswer {
  nb::object rows, cols, total, numbers, shape;
  double passes, seconds;
  bool integral, tied;
  nb::object stand_in, exact_duals;

  nb::object to_record() const {
    static Record record("Answer");
    return record({{"rows", rows},
                   {"cols", cols},
                   {"total", stand_in.is_none() && exact_duals.is_none() ? total : nb::none()},
                   {"numbers", numbers},
                   {"shape", shape},
                   {"passes", passes},
                   {"seconds", seconds},
                   {"integral", integral},
                   {"tied", tied},
                   {"stand_in", stand_in},
                   {"exact_duals", exact_duals}});
  }
};

}  // namespace
}  // namespace bpmatch::bindings
