// γ(s) and its derivative for independent or Markov years, by looking ahead along random chains.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <utility>
#include <vector>

#include "spreadrate/chains.hpp"
#include "spreadrate/recent_years.hpp"

namespace spreadrate {

struct Effort {
  Index chains;
  Index tangents;  // how many of the chains also estimate the derivative
  Index burn_in;
  Index samples;  // in each chain
  Index stride;   // years from one sample to the next
  Index depth;
  Index memory;  // recent years in the control variate; no more than burn_in
};

// Each vector holds one independent estimate for each chain.
struct Sampled {
  Eigen::VectorXd gammas;
  Eigen::VectorXd slopes;
  double rare_error;  // per year of memory, from year types too rare for the chains to meet
};

namespace detail {

// Sums over each chain's samples: (contexts, chains).
struct Tallies {
  Eigen::MatrixXd counts, gammas, slopes;
};

inline void tally_chains(const Transformed& kernels, const YearLaw& law, const MeanVectors& vectors,
                         const LookAhead& ahead, const RecentYears& recent, const Effort& effort,
                         std::uint64_t seed, const std::vector<Index>& ids, Tallies& tallies,
                         Pacer& pacer) {
  const Index count = static_cast<Index>(ids.size()), length = kernels.length();
  const Index tangents = std::lower_bound(ids.begin(), ids.end(), effort.tangents) - ids.begin();
  Chains chains(kernels, count, tangents);
  std::vector<Uniforms> uniforms;
  std::vector<Index> contexts;
  for (Index c = 0; c < count; ++c) {
    contexts.push_back(law.first_context(uniforms.emplace_back(seed, ids[c])(-effort.burn_in - 1)));
    std::copy_n(&vectors.structures(0, contexts[c]), length, chains.structure(c));
  }
  // Each chain's run of recent years, and those years in a ring: (chains, memory).
  const Index ring = std::max<Index>(effort.memory, 1);
  std::vector<Index> runs(ids.size()), past(ids.size() * static_cast<std::size_t>(ring));
  Index oldest = 0;
  const auto advance = [&](Index first_year, Index last_year) {
    for (Index t = first_year; t < last_year; ++t) {
      Index* const leaving = &past[oldest * count];
      for (Index c = 0; c < count; ++c) {
        const Index year = chains.year(c) = law.draw(contexts[c], uniforms[c](t));
        contexts[c] = law.context_after(year);
        runs[c] = recent.extended(runs[c], std::exchange(leaving[c], year), year);
      }
      oldest = oldest + 1 == ring ? 0 : oldest + 1;
      chains.step(pacer);
    }
  };

  // Summed here and copied at the end: threads that wrote side by side would share cache lines.
  const Eigen::MatrixXd zeros = Eigen::MatrixXd::Zero(law.context_count(), count);
  Tallies own{zeros, zeros, zeros};
  constexpr Index kBatch = LookAhead::kBatch;
  Vectors held(length, (count + tangents) * kBatch), scratch = ahead.scratch();
  std::vector<Index> held_contexts(static_cast<std::size_t>(count * kBatch));
  const auto evaluate_held = [&](Index c, Index size) {
    Index* const waiting = &held_contexts[c * kBatch];
    for (Index first = 0; first < size; ++first) {
      const Index context = waiting[first];
      if (context < 0) continue;
      const double *batch[kBatch], *batch_tangents[kBatch];
      Index found = 0;
      for (Index k = first; k < size; ++k) {
        if (waiting[k] != context) continue;
        if (c < tangents) batch_tangents[found] = &held(0, (count + c) * kBatch + k);
        batch[found++] = &held(0, c * kBatch + k);
        waiting[k] = -1;
      }
      const LookAhead::Sum sum =
          ahead.sum(batch, c < tangents ? batch_tangents : nullptr, found, context, scratch);
      own.gammas(context, c) += sum.gamma;
      own.slopes(context, c) += sum.slope;
      own.counts(context, c) += static_cast<double>(found);
    }
    pacer.after(size * ahead.cost());
  };

  advance(-effort.burn_in, 0);
  for (Index sample = 0; sample < effort.samples; ++sample) {
    if (sample > 0) advance((sample - 1) * effort.stride, sample * effort.stride);
    const Index slot = sample % kBatch;
    for (Index c = 0; c < count; ++c) {
      copy(chains.structure(c), &held(0, c * kBatch + slot), length);
      if (c < tangents) copy(chains.tangent(c), &held(0, (count + c) * kBatch + slot), length);
      held_contexts[c * kBatch + slot] = contexts[c];
      own.gammas(contexts[c], c) -= recent.deviation(runs[c]);
    }
    if (slot == kBatch - 1 || sample == effort.samples - 1) {
      for (Index c = 0; c < count; ++c) evaluate_held(c, slot + 1);
    }
  }
  for (Index c = 0; c < count; ++c) {
    tallies.counts.col(ids[c]) = own.counts.col(c);
    tallies.gammas.col(ids[c]) = own.gammas.col(c);
    tallies.slopes.col(ids[c]) = own.slopes.col(c);
  }
}

// Weights each context's average by its known frequency, not by how often it came up, and gives
// each chain its share of the deviation. A context that never came up takes typical(context).
template <typename Typical>
Eigen::VectorXd stratified(const YearLaw& law, const Eigen::MatrixXd& sums,
                           const Eigen::MatrixXd& counts, Index chains, const Typical& typical) {
  Eigen::VectorXd estimates = Eigen::VectorXd::Zero(chains);
  if (chains == 0) return estimates;
  for (Index c = 0; c < law.context_count(); ++c) {
    const auto sum = sums.row(c).head(chains).transpose();
    const auto count = counts.row(c).head(chains).transpose();
    const double seen = count.sum(), mean = seen > 0 ? sum.sum() / seen : typical(c);
    estimates.array() += law.context_frequency(c) * mean;
    if (seen > 0) {
      estimates += (sum - count * mean) * (law.context_frequency(c) * chains / seen);
    }
  }
  return estimates;
}

// Chains that never meet a rare year agree with each other and are all wrong. This measures what
// each such year does to G once it is beyond the `memory` of the control variate, and returns the
// error of having met it too seldom.
inline double rare_error(const Transformed& kernels, const YearLaw& law, const MeanVectors& vectors,
                         const LookAhead& ahead, Index memory, double years_sampled, Pacer& pacer) {
  constexpr double kEnoughMeetings = 20;
  const double unusual = 0.1 / static_cast<double>(law.year_count());
  constexpr Index kAgesTried = 3;
  Vectors work = zero_vectors(kernels.states, 1), scratch = ahead.scratch();
  Chains pair(kernels, 2);
  double variance = 0;
  for (Index y = 0; y < law.year_count(); ++y) {
    double frequency = 0;
    work.col(0).setZero();
    for (Index c = 0; c < law.context_count(); ++c) {
      const double share = law.context_frequency(c) * law.chance(c, y);
      if (law.chance(c, y) > unusual || share * years_sampled > kEnoughMeetings) continue;
      frequency += share;
      work.col(0) += share * vectors.structures.col(c);
    }
    if (frequency < 1e-30) continue;
    Index context = law.context_after(y);
    double *const after = pair.structure(0), *const usual = pair.structure(1);
    kernels.values[kForward][y].apply_one(work.data(), after);
    scale(after, 1 / total(after, kernels.length()), kernels.length());
    copy(&vectors.structures(0, context), usual, kernels.length());
    double effect = 0;
    for (Index age = 0; age < memory + kAgesTried; ++age) {
      const auto gamma = [&](const double* structure) {
        return ahead.sum(&structure, nullptr, 1, context, scratch).gamma;
      };
      if (age >= memory) {
        effect = std::max(effect, std::abs(gamma(pair.structure(0)) - gamma(pair.structure(1))));
      }
      pair.year(0) = pair.year(1) = law.likeliest(context);
      context = law.context_after(pair.year(0));
      pair.step(pacer);
    }
    variance += effect * effect * frequency * std::min(frequency, 1 / years_sampled);
    pacer.after(2 * kAgesTried * ahead.cost());
  }
  return std::sqrt(variance);
}

}  // namespace detail

// Chains start from `vectors.structures`. Chain i depends only on (seed, i).
inline Sampled sample_lyapunov(const Transformed& kernels, const YearLaw& law,
                               const MeanVectors& vectors, const Effort& effort, std::uint64_t seed,
                               Index threads, Interrupt& interrupt) {
  const FlushSubnormals flush;
  Pacer pacer(interrupt);
  const Vectors slopes =
      effort.tangents > 0 ? value_slopes(kernels, law, vectors, effort.burn_in, pacer) : Vectors();
  const LookAhead ahead(kernels, law, vectors, slopes, effort.depth, pacer);
  const RecentYears recent(kernels, law, vectors, ahead, effort.memory, pacer);
  const Eigen::MatrixXd zeros = Eigen::MatrixXd::Zero(law.context_count(), effort.chains);
  detail::Tallies tallies{zeros, zeros, zeros};
  const double years = static_cast<double>(effort.samples) * static_cast<double>(effort.stride);
  const double cost = (years + effort.burn_in) * static_cast<double>(kernels.cost() + 256) +
                      static_cast<double>(effort.samples) * static_cast<double>(ahead.cost());
  for_chain_blocks(effort.chains, cost, threads, interrupt, [&](const auto& ids, Pacer& own) {
    detail::tally_chains(kernels, law, vectors, ahead, recent, effort, seed, ids, tallies, own);
  });

  Vectors scratch = ahead.scratch();
  const Vectors no_tangent = zero_vectors(kernels.states, 1);
  const auto typical = [&](Index c) {
    const double *structure = &vectors.structures(0, c), *tangent = no_tangent.data();
    return ahead.sum(&structure, effort.tangents > 0 ? &tangent : nullptr, 1, c, scratch);
  };
  Sampled result;
  result.gammas = detail::stratified(law, tallies.gammas, tallies.counts, effort.chains,
                                     [&](Index c) { return typical(c).gamma; });
  result.slopes = detail::stratified(law, tallies.slopes, tallies.counts, effort.tangents,
                                     [&](Index c) { return typical(c).slope; });
  double mean_log_unit = 0;
  for (Index y = 0; y < law.year_count(); ++y) {
    mean_log_unit += law.frequency(y) * kernels.log_units[y];
  }
  result.gammas.array() += mean_log_unit;
  result.rare_error =
      detail::rare_error(kernels, law, vectors, ahead, effort.memory, years * effort.chains, pacer);
  return result;
}

}  // namespace spreadrate
