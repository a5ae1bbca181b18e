// The stationary sequences and the gradient of γ. A window crosses as (first, count, stride).
#include "spreadrate/stationary.hpp"

#include <pybind11/stl.h>

#include <array>

#include "conversions.hpp"

namespace spreadrate::bindings {
namespace {

using Years = py::array_t<std::int64_t>;

void require_year_types(const Years& years, const Transformed& kernels) {
  const auto known = [&](std::int64_t year) { return year >= 0 && year < kernels.year_count(); };
  require(years.size() > 0 && std::all_of(years.data(), years.data() + years.size(), known),
          "sequences must hold year types");
}

// `margin` years must lie on either side of the window.
YearWindow to_window(const std::array<Index, 3>& given, Index length, Index margin) {
  const YearWindow window{given[0], given[1], given[2]};
  require(window.first >= margin && window.first < length - margin && window.count > 0 &&
              window.stride > 0 &&
              window.count - 1 <= (length - margin - 1 - window.first) / window.stride,
          "the window is out of range");
  return window;
}

std::vector<Panels> to_probes(const py::handle& object, const Transformed& kernels) {
  std::vector<Panels> probes;
  if (object.is_none()) return probes;
  const Index n = kernels.states;
  const auto array = checked<double>(object, "probes", {kernels.year_count(), n, n});
  for (Index y = 0; y < kernels.year_count(); ++y) {
    const double* const matrix = array.data() + y * n * n;
    probes.emplace_back(n, Panels::dense_spans(n, n)).add([&](Index i, Index j) {
      return matrix[i * n + j];
    });
  }
  return probes;
}

Years drawn_years(const YearLaw& law, std::uint64_t seed, Index first_batch, Index batches,
                  Index runs, Index first_year, Index length) {
  constexpr Index kAges = Index{1} << 40, kMany = Index{1} << 10;
  require(first_batch >= 0 && first_batch <= kAges && batches > 0 && batches <= kMany && runs > 0 &&
              runs <= kMany && first_year >= -kAges && first_year <= kAges && length > 0 &&
              length <= kAges,
          "the runs are out of range");
  Years years({batches, runs, length});
  std::int64_t* const to = years.mutable_data();
  paced([&](Pacer& pacer) {
    for (Index b = 0; b < batches; ++b) {
      draw_years(law, seed, first_batch + b, runs, first_year, length, to + b * runs * length,
                 pacer);
    }
  });
  return years;
}

py::array_t<double> swept(const Transformed& kernels, const py::handle& sequence,
                          const std::array<Index, 3>& kept, const py::handle& start,
                          bool backward) {
  const Years years = checked<std::int64_t>(sequence, "sequence", {kAnyLength});
  require_year_types(years, kernels);
  const YearWindow window = to_window(kept, years.size(), 0);
  const Vectors from = to_vectors(start, "start", 1, kernels.states);
  const Sequences run(years.data(), 1, years.size());
  const Vectors vectors = paced([&](Pacer& pacer) {
    return sweep(kernels, run, window, from, backward ? kBackward : kForward, pacer);
  });
  return from_vectors(vectors, kernels.states);
}

// `sequences` is (batches, runs, years). Each batch is summed on one thread, in a fixed order.
py::tuple gradient_sums(const Transformed& kernels, const YearLaw* law, const py::handle& sequences,
                        const std::array<Index, 3>& kept, const py::handle& start,
                        const py::handle& end, const py::handle& probes, Index threads) {
  if (law) require_same_years(kernels, *law);
  require(threads > 0, "threads must be positive");
  const Years years =
      checked<std::int64_t>(sequences, "sequences", {kAnyLength, kAnyLength, kAnyLength});
  require_year_types(years, kernels);
  const Index batches = years.shape(0), runs = years.shape(1), length = years.shape(2);
  const Index n = kernels.states, types = kernels.year_count();
  const YearWindow window = to_window(kept, length, law ? 1 : 0);
  const Vectors first = to_vectors(start, "start", 1, n), last = to_vectors(end, "end", 1, n);
  const std::vector<Panels> matrices = to_probes(probes, kernels);
  py::array_t<double> gradients({batches, types, n, n});
  py::array_t<double> weights({batches, types}), squares({batches, types});
  const GradientSums sums{gradients.mutable_data(), weights.mutable_data(), squares.mutable_data()};
  const std::int64_t* const from = years.data();
  without_gil([&](Interrupt& interrupt) {
    parallel_for(batches, threads, interrupt, [&](Index b) {
      Pacer pacer(interrupt);
      const Sequences batch(from + b * runs * length, runs, length);
      const Index offset = b * types;
      GradientSampler(kernels, law, matrices, batch, window, first, last, pacer)
          .write({sums.gradients + offset * n * n, sums.weights + offset, sums.squares + offset},
                 pacer);
    });
  });
  return py::make_tuple(gradients, weights, squares);
}

const Registration stationary_bindings([](py::module_& module) {
  module.def("draw_years", &drawn_years);
  module.def("sweep", &swept);
  module.def("gradient_sums", &gradient_sums);
});

}  // namespace
}  // namespace spreadrate::bindings
