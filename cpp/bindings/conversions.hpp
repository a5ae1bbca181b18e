// The core's objects as Python holds them, and padded vectors to and from NumPy.
#pragma once

#include "common.hpp"
#include "spreadrate/mean_vectors.hpp"

namespace spreadrate::bindings {

// Each instruction set's module has its own classes, under the same C++ names.
template <typename Type>
py::class_<Type> local_class(py::module_& module, const char* name) {
  return py::class_<Type>(module, name, py::module_local());
}

// From an array of shape (count, states).
inline Vectors to_vectors(const py::handle& object, const char* name, Index count, Index states) {
  const auto array = checked<double>(object, name, {count, states});
  Vectors vectors = zero_vectors(states, count);
  vectors.topRows(states) = Eigen::Map<const Eigen::MatrixXd>(array.data(), states, count);
  return vectors;
}

inline py::array_t<double> from_vectors(const Vectors& vectors, Index states) {
  py::array_t<double> array({vectors.cols(), states});
  Eigen::Map<Eigen::MatrixXd>(array.mutable_data(), states, vectors.cols()) =
      vectors.topRows(states);
  return array;
}

inline MeanVectors to_mean_vectors(const py::handle& values, const py::handle& structures,
                                   Index contexts, Index states) {
  return {to_vectors(values, "values", contexts, states),
          to_vectors(structures, "structures", contexts, states)};
}

inline void require_same_years(const Transformed& kernels, const YearLaw& law) {
  require(kernels.year_count() == law.year_count(), "the law has other year types");
}

// Runs serial work(pacer) without the GIL.
template <typename Work>
auto paced(Work&& work) {
  return without_gil([&](Interrupt& interrupt) {
    const FlushSubnormals flush;
    Pacer pacer(interrupt);
    return work(pacer);
  });
}

}  // namespace spreadrate::bindings
