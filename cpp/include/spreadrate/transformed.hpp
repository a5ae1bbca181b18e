// The transformed kernels H(s) = Σ M(s) ∘ A of all year types, and their derivatives in s.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <utility>
#include <vector>

#include "spreadrate/operator.hpp"
#include "spreadrate/parallel.hpp"

namespace spreadrate {

// A multiplier of each entry of a matrix: weight × values, broadcast as in NumPy.
struct Multiplier {
  double weight = 1;
  const double* values = nullptr;  // none if it is the same for all states
  Index row_step = 0;
  Index column_step = 0;

  double of_states(Index i, Index j) const {
    return values ? values[i * row_step + j * column_step] : 1;
  }
};

// One dispersal kernel at one s: M = exp(log_unit) × value, and dM/ds = exp(log_unit) × slope.
struct Mgf {
  double log_unit = 0;
  Multiplier value;
  Multiplier slope{0};
};

// One transition of one year type.
struct Term {
  Index rates;
  Index kernel;
};

// The operators of year type y are H(s) and dH/ds, divided by exp(log_units[y]).
struct Transformed {
  Index states = 0;
  std::vector<double> log_units;
  std::array<std::vector<Operator>, 2> values;  // by side, then by year type
  std::array<std::vector<Operator>, 2> slopes;

  Index length() const { return padded(states); }
  Index year_count() const { return static_cast<Index>(log_units.size()); }

  // Multiplications in the average year.
  Index cost() const {
    Index sum = 0;
    for (const Operator& year : values[kForward]) sum += year.cost();
    return sum / year_count();
  }
};

// What does not depend on s.
class Demography {
 public:
  Demography(Index states, std::vector<Rates> rates, std::vector<std::vector<Term>> years)
      : states_(states), rates_(std::move(rates)), years_(std::move(years)) {}

  Transformed at(const std::vector<Mgf>& kernels, Pacer& pacer) {
    Transformed result;
    result.states = states_;
    std::vector<Part> values, slopes;
    for (const std::vector<Term>& terms : years_) {
      const auto log_size = [&](const Term& term) {
        return rates_[term.rates].log_unit() + kernels[term.kernel].log_unit;
      };
      double log_unit = -std::numeric_limits<double>::infinity();
      for (const Term& term : terms) {
        if (!rates_[term.rates].is_zero()) log_unit = std::max(log_unit, log_size(term));
      }
      values.clear();
      slopes.clear();
      for (const Term& term : terms) {
        if (rates_[term.rates].is_zero()) continue;
        const auto include = [&](std::vector<Part>& parts, Multiplier multiplier) {
          multiplier.weight *= std::exp(log_size(term) - log_unit);
          if (multiplier.weight != 0) parts.push_back({&rates_[term.rates], multiplier});
        };
        include(values, kernels[term.kernel].value);
        include(slopes, kernels[term.kernel].slope);
      }
      result.log_units.push_back(log_unit);
      for (const Side side : {kForward, kBackward}) {
        result.values[side].push_back(assemble(values, side));
        result.slopes[side].push_back(assemble(slopes, side));
        pacer.after(16 * result.values[side].back().cost());
      }
    }
    return result;
  }

 private:
  struct Part {
    Rates* rates;
    Multiplier multiplier;
  };

  Operator assemble(const std::vector<Part>& parts, Side side) const {
    Operator result;
    result.length = padded(states_);
    Index banded = 0;
    for (const Part& part : parts) {
      if (part.rates->is_low_rank()) {
        append_low_rank(result.low_rank, part);
      } else {
        ++banded;
      }
    }
    if (side == kBackward) result.low_rank.left.swap(result.low_rank.right);
    if (banded == 0) return result;
    const Part& first = *std::find_if(parts.begin(), parts.end(),
                                      [](const Part& part) { return !part.rates->is_low_rank(); });
    if (banded == 1 && !first.multiplier.values) {
      result.band = first.rates->panels(side);
      result.band_weight = first.multiplier.weight;
    } else {
      result.band = merge_bands(parts, side);
    }
    return result;
  }

  std::shared_ptr<const Panels> merge_bands(const std::vector<Part>& parts, Side side) const {
    std::vector<Span> spans(static_cast<std::size_t>(Panels::count_for(states_)));
    for (const Part& part : parts) {
      if (part.rates->is_low_rank()) continue;
      for (std::size_t p = 0; p < spans.size(); ++p) spans[p].include(part.rates->spans(side)[p]);
    }
    const auto band = std::make_shared<Panels>(states_, std::move(spans));
    for (const Part& part : parts) {
      if (part.rates->is_low_rank()) continue;
      const auto entry = [&](Index i, Index j) {
        return part.rates->entry(i, j) * part.multiplier.weight * part.multiplier.of_states(i, j);
      };
      if (side == kForward) {
        band->add(entry);
      } else {
        band->add([&](Index i, Index j) { return entry(j, i); });
      }
    }
    return band;
  }

  // The multiplier of a matrix of low rank depends on one of the two states at most.
  void append_low_rank(LowRank& sum, const Part& part) const {
    const LowRank& factors = part.rates->low_rank();
    const Multiplier& multiplier = part.multiplier;
    const Index rank = factors.left.cols(), total_rank = sum.left.cols() + rank;
    sum.left.conservativeResize(padded(states_), total_rank);
    sum.right.conservativeResize(padded(states_), total_rank);
    auto left = sum.left.rightCols(rank), right = sum.right.rightCols(rank);
    left = factors.left * multiplier.weight;
    right = factors.right;
    if (multiplier.values) {
      auto& scaled = multiplier.row_step != 0 ? left : right;
      for (Index i = 0; i < states_; ++i) scaled.row(i) *= multiplier.of_states(i, i);
    }
  }

  Index states_;
  std::vector<Rates> rates_;
  std::vector<std::vector<Term>> years_;
};

}  // namespace spreadrate
