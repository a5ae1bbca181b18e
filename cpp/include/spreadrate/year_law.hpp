// Independent or Markov year types, and their random draws.
#pragma once

#include <algorithm>
#include <cstdint>
#include <numeric>
#include <utility>
#include <vector>

#include "spreadrate/packet.hpp"

namespace spreadrate {

// Uniform numbers that depend only on (seed, chain, year): SplitMix64, used as a counter. Runs that
// differ in length, burn-in or rates therefore share their years.
class Uniforms {
 public:
  Uniforms(std::uint64_t seed, Index chain)
      : origin_(mix(mix(seed + kStep) + kStep * static_cast<std::uint64_t>(chain))) {}

  double operator()(Index year) const {
    const std::uint64_t bits = mix(origin_ + kStep * static_cast<std::uint64_t>(year));
    return static_cast<double>(static_cast<std::int64_t>(bits >> 11)) * 0x1p-53;
  }

 private:
  static constexpr std::uint64_t kStep = 0x9e3779b97f4a7c15;

  static std::uint64_t mix(std::uint64_t z) {
    z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9;
    z = (z ^ (z >> 27)) * 0x94d049bb133111eb;
    return z ^ (z >> 31);
  }

  std::uint64_t origin_;
};

// A context is all that the past says about next year: last year's type if years are Markov, and
// nothing (one context) if they are independent.
class YearLaw {
 public:
  // chances: (contexts, year types), row by row. frequencies: (year types).
  YearLaw(std::vector<double> chances, std::vector<double> frequencies)
      : years_(static_cast<Index>(frequencies.size())),
        contexts_(static_cast<Index>(chances.size()) / years_),
        chances_(std::move(chances)),
        frequencies_(std::move(frequencies)) {
    for (Index c = 0; c < contexts_; ++c) append_thresholds(&chances_[c * years_]);
    append_thresholds(frequencies_.data());
  }

  Index year_count() const { return years_; }
  Index context_count() const { return contexts_; }
  Index context_after(Index year) const { return contexts_ == 1 ? 0 : year; }
  double chance(Index context, Index year) const { return chances_[context * years_ + year]; }
  double frequency(Index year) const { return frequencies_[year]; }
  double context_frequency(Index context) const {
    return contexts_ == 1 ? 1 : frequencies_[context];
  }

  Index likeliest(Index context) const {
    const double* const chances = &chances_[context * years_];
    return std::max_element(chances, chances + years_) - chances;
  }

  Index first_context(double uniform) const { return context_after(draw(contexts_, uniform)); }

  Index draw(Index context, double uniform) const {
    const double* const thresholds = &thresholds_[context * years_];
    // A bisection without branches, which random numbers would defeat.
    Index year = 0;
    for (Index size = years_; size > 1; size -= size / 2) {
      year += (thresholds[year + size / 2 - 1] <= uniform) * (size / 2);
    }
    return year;
  }

 private:
  void append_thresholds(const double* chances) {
    const double sum = std::accumulate(chances, chances + years_, 0.0);
    double so_far = 0;
    for (Index y = 0; y < years_; ++y) thresholds_.push_back((so_far += chances[y]) / sum);
  }

  Index years_;
  Index contexts_;
  std::vector<double> chances_;
  std::vector<double> frequencies_;
  std::vector<double> thresholds_;  // (contexts + 1, year types); the last row is stationary
};

}  // namespace spreadrate
