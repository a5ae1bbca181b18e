// The typical population structure w and reproductive value v, without random numbers. Both
// iterations are shifted, so that they also settle on cyclic life cycles.
#pragma once

#include <cmath>
#include <limits>
#include <vector>

#include "spreadrate/transformed.hpp"
#include "spreadrate/year_law.hpp"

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
// Returns the distance.
inline double shift_towards(MeanVectors& vectors, const MeanVectors& next, Index c, Index states) {
  constexpr double kFloor = 1e-60;  // no state is ever quite empty or quite worthless
  auto v = vectors.values.col(c).head(states).array();
  auto w = vectors.structures.col(c).head(states).array();
  const auto next_v = next.values.col(c).head(states).array();
  const auto next_w = next.structures.col(c).head(states).array();
  const double change = ((next_v - v).abs() * w + (next_w - w).abs() * v).sum();
  v = (kShare * next_v + (1 - kShare) * v).max(kFloor);
  w = (kShare * next_w + (1 - kShare) * w).max(kFloor);
  w *= 1 / w.sum();
  v *= 1 / (v * w).sum();
  return change;
}

}  // namespace detail

// The Perron vectors of the mean kernel, with each year type divided by its own growth ⟨v, H w⟩ so
// that a rare, enormous year does not take over. They make `gamma` stationary, so `slope` needs no
// derivative of theirs. With one state, or one year type, `gamma` is γ(s) itself.
inline Settled settle_mean(const Transformed& kernels, const YearLaw& law, MeanVectors& vectors,
                           double tolerance, Index max_iterations, Pacer& pacer) {
  const Index length = kernels.length(), contexts = law.context_count();
  const Index cost = 2 * kernels.cost() + 3 * length * contexts;
  MeanVectors next = vectors;
  Vectors work = zero_vectors(kernels.states, 2);
  double *const row = &work(0, 0), *const mixed = &work(0, 1);
  Settled result;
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
    result.change = 0;
    for (Index c = 0; c < contexts; ++c) {
      result.change += detail::shift_towards(vectors, next, c, kernels.states) / contexts;
    }
    if (!(result.change > tolerance)) break;
  }
  for (Index y = 0; y < law.year_count(); ++y) {
    const double* value = &vectors.values(0, law.context_after(y));
    kernels.values[kBackward][y].apply_one(value, row);
    kernels.slopes[kBackward][y].apply_one(value, mixed);
    result.gamma += law.frequency(y) * kernels.log_units[y];
    for (Index c = 0; c < contexts; ++c) {
      if (law.chance(c, y) == 0) continue;
      const double weight = law.context_frequency(c) * law.chance(c, y);
      const double growth = dot(row, &vectors.structures(0, c), length);
      result.gamma += weight * std::log(growth);
      result.slope += weight * dot(mixed, &vectors.structures(0, c), length) / growth;
      result.condition += weight * total(value, length) / growth;
    }
  }
  return result;
}

// dv/ds at the fixed point of `settle_mean`, leaving out the change in w. Any vector gives an
// unbiased γ′(s), but this one cancels most of its noise.
inline Vectors value_slopes(const Transformed& kernels, const YearLaw& law,
                            const MeanVectors& vectors, Index iterations, Pacer& pacer) {
  const Index length = kernels.length(), years = law.year_count(), contexts = law.context_count();
  const Index cost = kernels.cost() + 3 * length * contexts;
  Vectors rows(length, years), row_slopes(length, years), work(length, 1);
  for (Index y = 0; y < years; ++y) {
    const double* value = &vectors.values(0, law.context_after(y));
    kernels.values[kBackward][y].apply_one(value, &rows(0, y));
    kernels.slopes[kBackward][y].apply_one(value, &row_slopes(0, y));
    pacer.after(cost);
  }
  Vectors slopes = Vectors::Zero(length, contexts), next(length, contexts);
  for (Index iteration = 0; iteration < iterations; ++iteration) {
    next.setZero();
    for (Index y = 0; y < years; ++y) {
      work = row_slopes.col(y);
      kernels.values[kBackward][y].apply_one(&slopes(0, law.context_after(y)), work.data(),
                                             Write::kAdd);
      for (Index c = 0; c < contexts; ++c) {
        if (law.chance(c, y) == 0) continue;
        const double* structure = &vectors.structures(0, c);
        const double growth = dot(&rows(0, y), structure, length);
        const double weight = law.chance(c, y) / growth;
        add_scaled(&next(0, c), weight, work.data(), length);
        add_scaled(&next(0, c), -weight * dot(work.data(), structure, length) / growth, &rows(0, y),
                   length);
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
    result.change = detail::shift_towards(vectors, next, 0, kernels.states);
    result.condition = vectors.values.sum() / least_growth;
    if (!(result.change > tolerance)) break;
  }
  return result;
}

}  // namespace spreadrate
