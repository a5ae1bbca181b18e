// The estimators of γ(s). Vectors cross as arrays of shape (contexts, states).
#include "spreadrate/lyapunov.hpp"

#include <pybind11/stl.h>

#include <array>

#include "conversions.hpp"
#include "spreadrate/burn_in.hpp"
#include "spreadrate/given_years.hpp"

namespace spreadrate::bindings {
namespace {

YearLaw make_law(const py::handle& chances, const py::handle& frequencies) {
  const auto shares = checked<double>(frequencies, "frequencies", {kAnyLength});
  const auto rows = checked<double>(chances, "chances", {kAnyLength, shares.size()});
  require(shares.size() > 0 && (rows.shape(0) == 1 || rows.shape(0) == shares.size()),
          "chances must have one row, or one for each year type");
  const MatrixView matrix(rows.data(), rows.shape(0), rows.shape(1));
  require((matrix.array() >= 0).all() && (matrix.rowwise().sum().array() > 0).all(),
          "chances must be probabilities");
  return {{rows.data(), rows.data() + rows.size()}, {shares.data(), shares.data() + shares.size()}};
}

py::tuple settled_tuple(const Settled& settled, const MeanVectors& vectors, Index states) {
  return py::make_tuple(settled.gamma, settled.slope, settled.change, settled.condition,
                        from_vectors(vectors.values, states),
                        from_vectors(vectors.structures, states));
}

py::tuple mean(const Transformed& kernels, const YearLaw& law, const py::handle& values,
               const py::handle& structures, double tolerance, Index max_iterations) {
  require_same_years(kernels, law);
  MeanVectors vectors = to_mean_vectors(values, structures, law.context_count(), kernels.states);
  const Settled settled = paced([&](Pacer& pacer) {
    return settle_mean(kernels, law, vectors, tolerance, max_iterations, pacer);
  });
  return settled_tuple(settled, vectors, kernels.states);
}

py::tuple cycle(const Transformed& kernels, const std::vector<Index>& order,
                const py::handle& values, const py::handle& structures, double tolerance,
                Index max_iterations) {
  for (const Index year : order) require(year >= 0 && year < kernels.year_count(), "no such year");
  MeanVectors vectors = to_mean_vectors(values, structures, 1, kernels.states);
  const Settled settled = paced([&](Pacer& pacer) {
    return settle_cycle(kernels, order, vectors, tolerance, max_iterations, pacer);
  });
  return settled_tuple(settled, vectors, kernels.states);
}

py::tuple burn_in(const Transformed& kernels, const YearLaw& law, const py::handle& values,
                  const py::handle& structures, std::uint64_t seed, double tolerance,
                  Index max_years) {
  require_same_years(kernels, law);
  const auto vectors = to_mean_vectors(values, structures, law.context_count(), kernels.states);
  const BurnIn result = paced([&](Pacer& pacer) {
    return measure_burn_in(kernels, law, vectors, seed, tolerance, max_years, pacer);
  });
  return py::make_tuple(result.years, result.remembered, result.drift);
}

py::tuple look_ahead(const Transformed& kernels, const YearLaw& law, const py::handle& values,
                     const py::handle& structures, const std::array<Index, 7>& counts,
                     std::uint64_t seed, Index threads) {
  require_same_years(kernels, law);
  const Effort effort{counts[0], counts[1], counts[2], counts[3], counts[4], counts[5], counts[6]};
  constexpr Index kMany = Index{1} << 20, kAges = Index{1} << 40;
  require(effort.chains > 0 && effort.chains <= kMany && effort.tangents >= 0 &&
              effort.tangents <= effort.chains && effort.burn_in >= 0 && effort.burn_in <= kAges &&
              effort.samples > 0 && effort.samples <= kAges && effort.stride > 0 &&
              effort.stride <= kMany && threads > 0,
          "the effort is out of range");
  require(effort.depth == 1 || (effort.depth > 1 && effort.depth <= 20 &&
                                std::pow(law.year_count(), effort.depth) <= kMany),
          "the depth is out of range");
  require(effort.memory >= 0 && effort.memory <= std::min<Index>(effort.burn_in, 20) &&
              std::pow(law.year_count(), effort.memory) <= kMany,
          "the memory is out of range");
  const auto vectors = to_mean_vectors(values, structures, law.context_count(), kernels.states);
  const Sampled result = without_gil([&](Interrupt& interrupt) {
    return sample_lyapunov(kernels, law, vectors, effort, seed, threads, interrupt);
  });
  return py::make_tuple(py::array_t<double>(result.gammas.size(), result.gammas.data()),
                        py::array_t<double>(result.slopes.size(), result.slopes.data()),
                        result.rare_error);
}

py::tuple follow(const Transformed& kernels, const py::handle& sequences, const py::handle& value,
                 const py::handle& start, Index threads) {
  const auto years = checked<std::int64_t>(sequences, "sequences", {kAnyLength, kAnyLength});
  const Sequences runs(years.data(), years.shape(0), years.shape(1));
  require(runs.size() > 0 && runs.minCoeff() >= 0 && runs.maxCoeff() < kernels.year_count(),
          "sequences must hold year types");
  require(threads > 0, "threads must be positive");
  const MeanVectors vectors = to_mean_vectors(value, start, 1, kernels.states);
  py::array_t<double> log_growths({runs.rows(), runs.cols()}), slopes({runs.rows(), runs.cols()});
  double *const to_growths = log_growths.mutable_data(), *const to_slopes = slopes.mutable_data();
  without_gil([&](Interrupt& interrupt) {
    follow_years(kernels, runs, vectors.structures, vectors.values, to_growths, to_slopes, threads,
                 interrupt);
  });
  return py::make_tuple(log_growths, slopes);
}

// log λs of equally likely years, each a list of rates row by row. It needs no NumPy, so a release
// can be checked on an emulated processor that NumPy does not support.
double log_growth_of_lists(const std::vector<std::vector<double>>& years, Index states) {
  require(!years.empty() && states > 0 && states <= 5000, "there must be years and states");
  std::vector<Rates> rates;
  std::vector<std::vector<Term>> terms;
  for (const std::vector<double>& year : years) {
    require(static_cast<Index>(year.size()) == states * states, "a year has the wrong size");
    terms.push_back({{static_cast<Index>(rates.size()), 0}});
    rates.emplace_back(MatrixView(year.data(), states, states), true, true);
  }
  const std::vector<double> chances(years.size(), 1.0 / static_cast<double>(years.size()));
  MeanVectors flat{zero_vectors(states, 1), zero_vectors(states, 1)};
  flat.values.topRows(states).setOnes();
  flat.structures = flat.values;
  return without_gil([&](Interrupt& interrupt) {
    Pacer pacer(interrupt);
    const Transformed kernels = Demography(states, rates, terms).at({Mgf{}}, pacer);
    const Effort effort{16, 4, 50, 64, 1, 1, 1};
    return sample_lyapunov(kernels, {chances, chances}, flat, effort, 0, 1, interrupt)
        .gammas.mean();
  });
}

const Registration lyapunov_bindings([](py::module_& module) {
  local_class<YearLaw>(module, "YearLaw").def(py::init(&make_law));
  module.def("settle_mean", &mean);
  module.def("settle_cycle", &cycle);
  module.def("burn_in", &burn_in);
  module.def("look_ahead", &look_ahead);
  module.def("follow", &follow);
  module.def("log_growth_of_lists", &log_growth_of_lists);
});

}  // namespace
}  // namespace spreadrate::bindings
