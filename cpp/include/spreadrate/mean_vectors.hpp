// The typical population structure w and reproductive value v, without random numbers. Both
// iterations are shifted, so that they also settle on cyclic life cycles.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <optional>
#include <vector>

#include "spreadrate/summed_years.hpp"

namespace spreadrate {

// One column for each context. Each structure sums to 1, and ⟨value, structure⟩ = 1.
struct MeanVectors {
  Vectors values;
  Vectors structures;
};

struct Settled {
  double gamma = 0;      // the mean log growth of ⟨v, w⟩ in a year that starts from w
  double slope = 0;      // its derivative in s
  double change = 0;     // in the last iteration, weighted by v and w
  double condition = 0;  // how much the life cycle could amplify an absolute error in an entry
};

namespace detail {

inline constexpr double kShare = 0.8;

// Moves both vectors most of the way to the next ones, which are scaled to keep ⟨v, w⟩ = 1.
// Returns the distance. That alone would overlook a group of states that is nearly empty but grows
// fastest, so the most that any state outgrows the rest (the Collatz-Wielandt bound) counts too.
inline double shift_towards(MeanVectors& vectors, const MeanVectors& next, Index c, Index states,
                            double outgrowth_weight) {
  constexpr double kFloor = 1e-60;  // no state is ever quite empty or quite worthless
  auto v = vectors.values.col(c).head(states).array();
  auto w = vectors.structures.col(c).head(states).array();
  const auto next_v = next.values.col(c).head(states).array();
  const auto next_w = next.structures.col(c).head(states).array();
  const double change = ((next_v - v).abs() * w + (next_w - w).abs() * v).sum();
  const double outgrowth = (next_w / (w + kFloor * kFloor)).maxCoeff() - 1;
  v = (kShare * next_v + (1 - kShare) * v).max(kFloor);
  w = (kShare * next_w + (1 - kShare) * w).max(kFloor);
  w *= 1 / w.sum();
  v *= 1 / (v * w).sum();
  return std::max(change, outgrowth_weight * outgrowth);
}

// Iterates towards the vectors of `settle_mean`, and returns the last change.
inline double iterate_mean(const Transformed& kernels, const YearLaw& law, MeanVectors& vectors,
                           double tolerance, Index max_iterations, Pacer& pacer) {
  const Index length = kernels.length(), contexts = law.context_count();
  const Index cost = 2 * kernels.cost() + 3 * length * contexts;
  MeanVectors next = vectors;
  Vectors work = zero_vectors(kernels.states, 2);
  double *const row = &work(0, 0), *const mixed = &work(0, 1);
  double change = 0;
  for (Index iteration = 0; iteration < max_iterations; ++iteration) {
    next.values.setZero();
    next.structures.setZero();
    for (Index y = 0; y < law.year_count(); ++y) {
      const Index after = law.context_after(y);
      kernels.values[kBackward][y].apply_one(&vectors.values(0, after), row);
      work.col(1).setZero();
      for (Index c = 0; c < contexts; ++c) {
        if (law.chance(c, y) == 0) continue;
        const double weight = law.chance(c, y) / dot(row, &vectors.structures(0, c), length);
        add_scaled(&next.values(0, c), weight, row, length);
        const double share = law.context_frequency(c) / law.context_frequency(after);
        add_scaled(mixed, weight * share, &vectors.structures(0, c), length);
      }
      kernels.values[kForward][y].apply_one(mixed, &next.structures(0, after), Write::kAdd);
      pacer.after(cost);
    }
    change = 0;
    for (Index c = 0; c < contexts; ++c) {
      change += shift_towards(vectors, next, c, kernels.states, 0.01) / contexts;
    }
    if (!(change > tolerance)) break;
  }
  return change;
}

// The growth that these vectors give. Each year type is added to `sum`, if there is one, while it
// is still in the cache.
inline Settled mean_growth(const Transformed& kernels, const YearLaw& law,
                           const MeanVectors& vectors, SummedYears* sum, Pacer& pacer) {
  const Index length = kernels.length(), cost = 4 * kernels.cost();
  Vectors work(length, 2);
  double *const row = &work(0, 0), *const row_slope = &work(0, 1);
  Settled result;
  for (Index y = 0; y < law.year_count(); ++y) {
    const double* value = &vectors.values(0, law.context_after(y));
    kernels.values[kBackward][y].apply_one(value, row);
    kernels.slopes[kBackward][y].apply_one(value, row_slope);
    result.gamma += law.frequency(y) * kernels.log_units[y];
    for (Index c = 0; c < law.context_count(); ++c) {
      if (law.chance(c, y) == 0) continue;
      const double weight = law.context_frequency(c) * law.chance(c, y);
      const double growth = dot(row, &vectors.structures(0, c), length);
      result.gamma += weight * std::log(growth);
      result.slope += weight * dot(row_slope, &vectors.structures(0, c), length) / growth;
      result.condition += weight * total(value, length) / growth;
      if (sum) sum->add(y, weight / growth);
    }
    pacer.after(cost);
  }
  return result;
}

}  // namespace detail

// The Perron vectors of the mean kernel, with each year type divided by its own growth ⟨v, H w⟩ so
// that a rare, enormous year does not take over. They make `gamma` stationary, so `slope` needs no
// derivative of theirs. With one state, or one year type, `gamma` is γ(s) itself.
inline Settled settle_mean(const Transformed& kernels, const YearLaw& law, MeanVectors& vectors,
                           double tolerance, Index max_iterations, Pacer& pacer) {
  // Only a few leaps are taken: with the weights held fixed, they could go to and fro for ever.
  for (Index leap = 0; leap < 5 && SummedYears::pays_for(kernels, law); ++leap) {
    SummedYears sum(kernels);
    Settled result = detail::mean_growth(kernels, law, vectors, &sum, pacer);
    const Transformed mean = sum.as_one_year(pacer);
    const YearLaw constant({1.0}, {1.0});
    MeanVectors next = vectors;
    result.change = detail::iterate_mean(mean, constant, next, tolerance, 1, pacer);
    if (result.change <= tolerance) return result;
    detail::iterate_mean(mean, constant, vectors, tolerance / 4, max_iterations, pacer);
  }
  const double change =
      detail::iterate_mean(kernels, law, vectors, tolerance, max_iterations, pacer);
  Settled result = detail::mean_growth(kernels, law, vectors, nullptr, pacer);
  result.change = change;
  return result;
}

// dv/ds at the fixed point of `settle_mean`, with each year type's weight held fixed. Any vector
// gives an unbiased γ′(s), but this one cancels most of its noise.
inline Vectors value_slopes(const Transformed& kernels, const YearLaw& law,
                            const MeanVectors& vectors, Index iterations, Pacer& pacer) {
  const Index length = kernels.length(), years = law.year_count(), contexts = law.context_count();
  const Index cost = kernels.cost() + 3 * length * contexts;
  Vectors source = Vectors::Zero(length, contexts), work(length, 2);
  double *const row = &work(0, 0), *const row_slope = &work(0, 1);
  Eigen::MatrixXd weights = Eigen::MatrixXd::Zero(contexts, years);
  std::optional<SummedYears> sum;
  if (SummedYears::pays_for(kernels, law)) sum.emplace(kernels);
  for (Index y = 0; y < years; ++y) {
    const double* value = &vectors.values(0, law.context_after(y));
    kernels.values[kBackward][y].apply_one(value, row);
    kernels.slopes[kBackward][y].apply_one(value, row_slope);
    for (Index c = 0; c < contexts; ++c) {
      if (law.chance(c, y) == 0) continue;
      const double* structure = &vectors.structures(0, c);
      const double growth = dot(row, structure, length);
      const double weight = weights(c, y) = law.chance(c, y) / growth;
      if (sum) sum->add(y, weight);
      add_scaled(&source(0, c), weight, row_slope, length);
      add_scaled(&source(0, c), -weight * dot(row_slope, structure, length) / growth, row, length);
    }
    pacer.after(cost);
  }
  Vectors slopes = Vectors::Zero(length, contexts), next;
  // One cohort of a cyclic life cycle is not the fixed point, and the iteration could diverge.
  if ((vectors.structures.topRows(kernels.states).array() == 0).any()) return slopes;
  std::optional<Transformed> mean;
  if (sum) {
    mean = sum->as_one_year(pacer);
    weights = Eigen::MatrixXd::Constant(1, 1, std::exp(mean->log_units[0]));
  }
  const std::vector<Operator>& operators = (mean ? *mean : kernels).values[kBackward];
  for (Index iteration = 0; iteration < iterations; ++iteration) {
    next = source;
    for (Index y = 0; y < weights.cols(); ++y) {
      operators[y].apply_one(&slopes(0, law.context_after(y)), row);
      for (Index c = 0; c < contexts; ++c) {
        if (weights(c, y) != 0) add_scaled(&next(0, c), weights(c, y), row, length);
      }
      pacer.after(cost);
    }
    slopes += detail::kShare * (next - slopes);
  }
  return slopes;
}

// The Perron vectors of the product of one round of periodic years, at the start of the round.
inline Settled settle_cycle(const Transformed& kernels, const std::vector<Index>& order,
                            MeanVectors& vectors, double tolerance, Index max_iterations,
                            Pacer& pacer) {
  const Index length = kernels.length(), cost = kernels.cost();
  Vectors work = zero_vectors(kernels.states, 1);
  const auto apply = [&](const Operator& year, Vectors& vector) {
    year.apply_one(vector.data(), work.data());
    const double growth = total(work.data(), length);
    vector = work * (1 / growth);
    pacer.after(cost);
    return growth;
  };
  MeanVectors next;
  Settled result;
  for (Index iteration = 0; iteration < max_iterations; ++iteration) {
    next = vectors;
    double least_growth = std::numeric_limits<double>::infinity();
    for (auto y = order.begin(); y != order.end(); ++y) {
      least_growth = std::min(least_growth, apply(kernels.values[kForward][*y], next.structures));
    }
    for (auto y = order.rbegin(); y != order.rend(); ++y) {
      apply(kernels.values[kBackward][*y], next.values);
    }
    next.structures /= dot(vectors.values.data(), next.structures.data(), length);
    next.values /= dot(next.values.data(), vectors.structures.data(), length);
    result.change = detail::shift_towards(vectors, next, 0, kernels.states, 1e-3);
    result.condition = vectors.values.sum() / least_growth;
    if (!(result.change > tolerance)) break;
  }
  return result;
}

}  // namespace spreadrate
