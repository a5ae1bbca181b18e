// How long chains take to forget their start.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <vector>

#include "spreadrate/chains.hpp"
#include "spreadrate/mean_vectors.hpp"

namespace spreadrate {

struct BurnIn {
  Index years;
  double remembered;  // the share of a difference in the start that is left after those years
  double drift;       // the most that a pair's mean log growth differed over them
};

// Follows pairs of chains that start far apart and meet the same years, until they agree.
inline BurnIn measure_burn_in(const Transformed& kernels, const YearLaw& law,
                              const MeanVectors& vectors, std::uint64_t seed, double tolerance,
                              Index max_years, Pacer& pacer) {
  constexpr Index kPairs = 4;
  const Index n = kernels.states, length = kernels.length();
  Chains chains(kernels, 2 * kPairs);
  std::vector<Uniforms> uniforms;
  std::vector<Index> contexts;
  for (Index pair = 0; pair < kPairs; ++pair) {
    const Uniforms& uniform = uniforms.emplace_back(seed, -1 - pair);
    const Index context = contexts.emplace_back(law.first_context(uniform(-1)));
    for (Index i = 0; i < n; ++i) {
      // A smooth tilt stirs the slow modes of a fine mesh, which noise alone would miss.
      const double place = static_cast<double>(i) / static_cast<double>(n);
      const double tilt = std::cos(3.14 * static_cast<double>(pair + 1) * place);
      const double factor = std::exp(1.5 * tilt + 2 * uniform(-2 - i) - 1);
      chains.structure(2 * pair)[i] = vectors.structures(i, context) * factor;
      chains.structure(2 * pair + 1)[i] = vectors.structures(i, context) / factor;
      // One chain also seeds the states that are usually empty, in case they take over.
      if (pair == 0 && vectors.structures(i, context) > 0) chains.structure(0)[i] += 0.3 / n;
    }
    for (const Index c : {2 * pair, 2 * pair + 1}) {
      scale(chains.structure(c), 1 / total(chains.structure(c), length), length);
    }
  }
  // The share of reproductive value, or of number, that a pair holds in different states.
  const auto distance = [&] {
    double sum = 0;
    for (Index pair = 0; pair < kPairs; ++pair) {
      const auto value = vectors.values.col(contexts[pair]).array();
      const Eigen::Map<const Eigen::ArrayXd> a(chains.structure(2 * pair), length);
      const Eigen::Map<const Eigen::ArrayXd> b(chains.structure(2 * pair + 1), length);
      const double per_a = 1 / (value * a).sum(), per_b = 1 / (value * b).sum();
      sum += std::max((value * (a * per_a - b * per_b).abs()).sum(), (a - b).abs().sum());
    }
    return sum;
  };
  const double at_start = distance() + 1e-12;
  BurnIn result{0, 1, 0};
  Eigen::Array<double, kPairs, 1> leads = Eigen::Array<double, kPairs, 1>::Zero();
  while (result.years < max_years && result.remembered > tolerance) {
    for (Index pair = 0; pair < kPairs; ++pair) {
      const Index year = law.draw(contexts[pair], uniforms[pair](result.years));
      chains.year(2 * pair) = chains.year(2 * pair + 1) = year;
      contexts[pair] = law.context_after(year);
    }
    chains.step(pacer);
    for (Index pair = 0; pair < kPairs; ++pair) {
      leads[pair] += std::log(chains.growth(2 * pair) / chains.growth(2 * pair + 1));
    }
    ++result.years;
    result.remembered = distance() / at_start;
    result.drift = leads.abs().maxCoeff() / static_cast<double>(result.years);
  }
  return result;
}

}  // namespace spreadrate
