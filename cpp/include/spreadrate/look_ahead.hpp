// The expected log growth `depth` years from now, summed exactly over every run of year types:
//
//   G(w) = E log⟨v, H_k ⋯ H_1 w⟩ − E log⟨v, H_(k−1) ⋯ H_1 w⟩.
//
// Its mean along a chain is γ(s) for any depth k and positive v, and it varies far less than the
// growth that the chain happens to meet. The years' log units are left out.
#pragma once

#include <cmath>
#include <optional>
#include <utility>
#include <vector>

#include "spreadrate/mean_vectors.hpp"

namespace spreadrate {

class LookAhead {
 public:
  // This many structures share one logarithm, of the product of their values.
  static constexpr Index kBatch = 8;

  struct Sum {
    double gamma;
    double slope;
  };

  // `value_slopes` is dv/ds. Without it (no columns), derivatives cannot be asked for.
  LookAhead(const Transformed& kernels, const YearLaw& law, const MeanVectors& vectors,
            const Vectors& value_slopes, Index depth, Pacer& pacer)
      : law_(law), constants_(static_cast<std::size_t>(law.context_count())) {
    const Vectors typical = vectors.structures.rowwise().mean();
    Level shorter, longer{vectors.values, value_slopes, {}};
    for (Index c = 0; c < law.context_count(); ++c) longer.runs.push_back({kNoYear, 1, 0});
    for (Index k = 0; k < depth; ++k) {
      shorter = std::move(longer);
      longer = extended(shorter, kernels, typical, pacer);
    }
    rows_ = stacked(longer.rows, shorter.rows, kernels.states);
    slope_rows_ = stacked(longer.slopes, shorter.slopes, kernels.states);
    weights_ = zero_vectors(rows_->rows(), law.context_count());
    weigh(longer, 0, 1);
    weigh(shorter, longer.rows.cols(), -1);
  }

  // Multiplications for one structure.
  Index cost() const { return rows_->size(); }

  // Working space for one thread.
  Vectors scratch() const { return zero_vectors(rows_->rows(), 2 * kBatch); }

  // The sum of G over `count` structures, kBatch at most, that are all in the same context; and of
  // dG/ds, if their `tangents` are given.
  Sum sum(const double* const* structures, const double* const* tangents, Index count,
          Index context, Vectors& scratch) const {
    double *values[kBatch], *slopes[kBatch];
    for (Index c = 0; c < kBatch; ++c) {
      values[c] = &scratch(0, c);
      slopes[c] = &scratch(0, kBatch + c);
    }
    rows_->multiply(structures, values, count);
    Sum result{weighted_logs(values, count, context), 0};
    if (!std::isfinite(result.gamma)) {  // the product left the range of a double
      result.gamma = 0;
      for (Index c = 0; c < count; ++c) result.gamma += weighted_logs(values + c, 1, context);
    }
    result.gamma += static_cast<double>(count) * constants_[context];
    if (tangents) {
      rows_->multiply(tangents, slopes, count);
      slope_rows_->multiply(structures, slopes, count, 1, Write::kAdd);
      result.slope = weighted_ratios(slopes, values, count, context);
    }
    return result;
  }

 private:
  static constexpr Index kNoYear = -1;

  struct Run {
    Index first_year;
    double chance;  // given its first year
    double log_size;
  };

  // The rows vᵀ H_k ⋯ H_1 of all possible runs of one length, and their derivatives in s, each
  // divided by exp(log_size).
  struct Level {
    Vectors rows;
    Vectors slopes;
    std::vector<Run> runs;
  };

  static Panels stacked(const Vectors& top, const Vectors& bottom, Index states) {
    const Index rows = top.cols() + bottom.cols();
    Panels panels(rows, Panels::dense_spans(rows, states));
    panels.add(
        [&](Index i, Index j) { return i < top.cols() ? top(j, i) : bottom(j, i - top.cols()); });
    return panels;
  }

  double chance_of(const Level& level, Index row, Index context) const {
    const Run& run = level.runs[row];
    if (run.first_year == kNoYear) return row == context ? 1 : 0;
    return law_.chance(context, run.first_year) * run.chance;
  }

  Level extended(const Level& level, const Transformed& kernels, const Vectors& typical,
                 Pacer& pacer) const {
    Level result;
    std::vector<Index> parents, ends;
    for (Index y = 0; y < law_.year_count(); ++y) {
      for (Index row = 0; row < level.rows.cols(); ++row) {
        const double chance = chance_of(level, row, law_.context_after(y));
        if (chance == 0) continue;
        parents.push_back(row);
        result.runs.push_back({y, chance, level.runs[row].log_size});
      }
      ends.push_back(static_cast<Index>(parents.size()));
    }
    const Index count = ends.back(), length = kernels.length();
    std::vector<const double*> in(parents.size());
    std::vector<double*> out(parents.size());
    const auto multiply = [&](const std::vector<Operator>& years, const Vectors& from, Vectors& to,
                              Write write) {
      to.resize(length, count);
      for (Index row = 0; row < count; ++row) {
        in[row] = &from(0, parents[row]);
        out[row] = &to(0, row);
      }
      for (Index y = 0, begin = 0; y < law_.year_count(); begin = ends[y++]) {
        years[y].apply(in.data() + begin, out.data() + begin, ends[y] - begin, write);
        pacer.after(years[y].cost() * (ends[y] - begin));
      }
    };
    multiply(kernels.values[kBackward], level.rows, result.rows, Write::kReplace);
    if (level.slopes.cols() > 0) {
      multiply(kernels.values[kBackward], level.slopes, result.slopes, Write::kReplace);
      multiply(kernels.slopes[kBackward], level.rows, result.slopes, Write::kAdd);
    }
    for (Index row = 0; row < count; ++row) {
      const double size = dot(&result.rows(0, row), typical.data(), length);
      scale(&result.rows(0, row), 1 / size, length);
      if (result.slopes.cols() > 0) scale(&result.slopes(0, row), 1 / size, length);
      result.runs[row].log_size += std::log(size);
    }
    return result;
  }

  void weigh(const Level& level, Index offset, double sign) {
    for (Index c = 0; c < law_.context_count(); ++c) {
      for (Index row = 0; row < level.rows.cols(); ++row) {
        const double weight = weights_(offset + row, c) = sign * chance_of(level, row, c);
        if (weight != 0) constants_[c] += weight * level.runs[row].log_size;
      }
    }
  }

  // Rows of weight 0, which are padding or cannot follow this context, may have a value of 0.
  static Packet unless_unweighted(const Packet& value, const Packet& weight) {
    return pselect(pcmp_eq(weight, broadcast(0)), broadcast(1), value);
  }

  double weighted_logs(double* const* values, Index count, Index context) const {
    Packet result = broadcast(0);
    for (Index row = 0; row < weights_.rows(); row += kLanes) {
      Packet product = load(values[0] + row);
      for (Index c = 1; c < count; ++c) product = pmul(product, load(values[c] + row));
      const Packet weight = load(&weights_(row, context));
      result = pmadd(weight, plog(unless_unweighted(product, weight)), result);
    }
    return sum_of(result);
  }

  double weighted_ratios(double* const* slopes, double* const* values, Index count,
                         Index context) const {
    Packet result = broadcast(0);
    for (Index row = 0; row < weights_.rows(); row += kLanes) {
      const Packet weight = load(&weights_(row, context));
      for (Index c = 0; c < count; ++c) {
        const Packet value = unless_unweighted(load(values[c] + row), weight);
        result = pmadd(weight, pdiv(load(slopes[c] + row), value), result);
      }
    }
    return sum_of(result);
  }

  const YearLaw& law_;
  std::optional<Panels> rows_;  // the longer runs, then the shorter
  std::optional<Panels> slope_rows_;
  Vectors weights_;                // (padded rows, contexts)
  std::vector<double> constants_;  // (contexts)
};

}  // namespace spreadrate
