// Plain growth along given runs of years: the product of transformed kernels, and its derivative.
#pragma once

#include <cmath>
#include <cstdint>

#include "spreadrate/chains.hpp"

namespace spreadrate {

// (runs, years)
using Sequences =
    Eigen::Map<const Eigen::Matrix<std::int64_t, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>>;

// Starts each run from `start`, and writes the log growth of ⟨value, population⟩ in each year, and
// its derivative in s. Both outputs have the shape of `sequences`.
inline void follow_years(const Transformed& kernels, const Sequences& sequences,
                         const Vectors& start, const Vectors& value, double* log_growths,
                         double* slopes, Index threads, Interrupt& interrupt) {
  const Index length = kernels.length(), years = sequences.cols();
  const double cost = 2.0 * static_cast<double>(years) * static_cast<double>(kernels.cost() + 1024);
  for_chain_blocks(sequences.rows(), cost, threads, interrupt, [&](const auto& ids, Pacer& pacer) {
    const Index count = static_cast<Index>(ids.size());
    Chains chains(kernels, count, count);
    for (Index c = 0; c < count; ++c) std::copy_n(start.data(), length, chains.structure(c));
    std::vector<double> worths(ids.size(), dot(value.data(), start.data(), length));
    std::vector<double> worth_slopes(ids.size());
    for (Index t = 0; t < years; ++t) {
      for (Index c = 0; c < count; ++c) chains.year(c) = sequences(ids[c], t);
      chains.step(pacer);
      for (Index c = 0; c < count; ++c) {
        const double worth = dot(value.data(), chains.structure(c), length);
        const double worth_slope = dot(value.data(), chains.tangent(c), length) / worth;
        log_growths[ids[c] * years + t] =
            kernels.log_units[chains.year(c)] + std::log(chains.growth(c) * (worth / worths[c]));
        slopes[ids[c] * years + t] = chains.growth_slope(c) + worth_slope - worth_slopes[c];
        worths[c] = worth;
        worth_slopes[c] = worth_slope;
      }
    }
  });
}

}  // namespace spreadrate
