// Python's handle on a model's matrices, and on their transforms at one s.
#include "spreadrate/transformed.hpp"

#include <pybind11/stl.h>

#include <array>
#include <mutex>
#include <optional>
#include <tuple>

#include "conversions.hpp"
#include "spreadrate/life_cycle.hpp"

namespace spreadrate::bindings {
namespace {

// The rows and columns of a kernel's state-dependent parameters: each 1, or the number of states.
using Shape = std::array<Index, 2>;

class BoundDemography {
 public:
  // `years` lists each year type's transitions as (index of matrix, index of kernel).
  BoundDemography(const py::list& matrices,
                  const std::vector<std::vector<std::array<Index, 2>>>& years,
                  std::vector<Shape> kernel_shapes)
      : shapes_(std::move(kernel_shapes)) {
    require(!matrices.empty() && !years.empty(), "there must be a matrix and a year type");
    states_ = checked<double>(matrices[0], "matrix", {kAnyLength, kAnyLength}).shape(0);
    require(states_ > 0, "there must be a state");
    std::vector<MatrixView> views;
    for (const py::handle matrix : matrices) {
      const auto& array =
          arrays_.emplace_back(checked<double>(matrix, "matrix", {states_, states_}));
      views.emplace_back(array.data(), states_, states_);
    }
    for (const Shape& shape : shapes_) {
      for (const Index size : shape) require(size == 1 || size == states_, "bad kernel shape");
    }
    std::vector<char> may_trim(views.size(), 1), may_factor(views.size(), 1);
    std::vector<std::vector<Term>> terms;
    for (const auto& year : years) {
      terms.emplace_back();
      for (const auto& [matrix, kernel] : year) {
        require(matrix >= 0 && matrix < static_cast<Index>(views.size()), "no such matrix");
        require(kernel >= 0 && kernel < static_cast<Index>(shapes_.size()), "no such kernel");
        terms.back().push_back({matrix, kernel});
        if (shapes_[kernel][0] > 1) may_trim[matrix] = 0;
        if (shapes_[kernel][0] > 1 && shapes_[kernel][1] > 1) may_factor[matrix] = 0;
      }
    }
    without_gil([&](Interrupt& interrupt) {
      Pacer pacer(interrupt);
      std::vector<Rates> rates;
      LifeCycle life_cycle(states_);
      for (std::size_t m = 0; m < views.size(); ++m) {
        rates.emplace_back(views[m], may_trim[m] != 0, may_factor[m] != 0);
        life_cycle.include(views[m]);
        pacer.after(16 * states_ * states_);
      }
      classes = life_cycle.classes();
      phases = life_cycle.phases();
      has_survivor = find_survivor(views, terms);
      demography_.emplace(states_, std::move(rates), std::move(terms));
    });
  }

  // Each kernel is (log M, d log M/ds), or (log unit, M ÷ unit, dM/ds ÷ unit) with two arrays.
  Transformed at(const py::list& kernels) {
    require(kernels.size() == shapes_.size(), "one value is needed for each kernel");
    std::vector<Mgf> mgfs;
    std::vector<py::array_t<double>> in_use;
    for (const Shape& shape : shapes_) {
      const py::tuple given = kernels[mgfs.size()];
      const auto array = [&](std::size_t item) {
        in_use.push_back(checked<double>(given[item], "kernel", {shape[0], shape[1]}));
        return Multiplier{1, in_use.back().data(), shape[0] > 1 ? shape[1] : 0, shape[1] > 1};
      };
      const auto number = [&](std::size_t item) { return double(py::float_(given[item])); };
      mgfs.push_back(given.size() == 3 ? Mgf{number(0), array(1), array(2)}
                                       : Mgf{number(0), {}, {number(1)}});
    }
    return paced([&](Pacer& pacer) {
      const std::lock_guard<std::mutex> lock(mutex_);  // matrices are packed on first use
      return demography_->at(mgfs, pacer);
    });
  }

  std::vector<std::vector<Index>> classes;
  std::vector<Index> phases;
  bool has_survivor = false;  // some state leads to itself in every year type

 private:
  bool find_survivor(const std::vector<MatrixView>& views,
                     const std::vector<std::vector<Term>>& years) const {
    for (Index i = 0; i < states_; ++i) {
      const auto stays = [&](const Term& term) { return views[term.rates](i, i) > 0; };
      const auto survives = [&](const auto& year) {
        return std::any_of(year.begin(), year.end(), stays);
      };
      if (std::all_of(years.begin(), years.end(), survives)) return true;
    }
    return false;
  }

  Index states_;
  std::vector<Shape> shapes_;
  std::vector<py::array_t<double>> arrays_;  // keeps the views alive
  std::optional<Demography> demography_;
  std::mutex mutex_;
};

py::array_t<double> apply(const Transformed& kernels, Index year, const py::handle& vectors,
                          bool transposed, bool slope) {
  require(year >= 0 && year < kernels.year_count(), "no such year type");
  const Index count = checked<double>(vectors, "vectors", {kAnyLength, kernels.states}).shape(0);
  const Vectors from = to_vectors(vectors, "vectors", count, kernels.states);
  Vectors to = from;
  std::vector<const double*> in;
  std::vector<double*> out;
  for (Index c = 0; c < count; ++c) {
    in.push_back(&from(0, c));
    out.push_back(&to(0, c));
  }
  const auto& operators = slope ? kernels.slopes : kernels.values;
  operators[transposed ? kBackward : kForward][year].apply(in.data(), out.data(), count);
  return from_vectors(to, kernels.states);
}

const Registration transformed_bindings([](py::module_& module) {
  using py::literals::operator""_a;
  local_class<Transformed>(module, "Transformed")
      .def_readonly("log_units", &Transformed::log_units)
      .def_property_readonly("cost", &Transformed::cost)
      .def("apply", &apply, "year"_a, "vectors"_a, "transposed"_a = false, "slope"_a = false);
  local_class<BoundDemography>(module, "Demography")
      .def(py::init<const py::list&, const std::vector<std::vector<std::array<Index, 2>>>&,
                    std::vector<Shape>>())
      .def("at", &BoundDemography::at)
      .def_readonly("classes", &BoundDemography::classes)
      .def_readonly("phases", &BoundDemography::phases)
      .def_readonly("has_survivor", &BoundDemography::has_survivor);
});

}  // namespace
}  // namespace spreadrate::bindings
