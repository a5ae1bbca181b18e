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

  LookAhead(const Transformed& kernels, const YearLaw& law, const MeanVectors& vectors, Index depth,
            Pacer& pacer)
      : law_(law), constants_(static_cast<std::size_t>(law.context_count())) {
    const Vectors typical = vectors.structures.rowwise().mean();
    Level shorter, longer{vectors.values, {}};
    for (Index c = 0; c < law.context_count(); ++c) longer.runs.push_back({kNoYear, 1, 0});
    for (Index k = 0; k < depth; ++k) {
      shorter = std::move(longer);
      longer = extended(shorter, kernels, typical, pacer);
    }
    Vectors rows(kernels.length(), longer.rows.cols() + shorter.rows.cols());
    rows << longer.rows, shorter.rows;
    rows_ = Panels::of_rows(rows, kernels.states);
    weights_ = zero_vectors(rows.cols(), law.context_count());
    weigh(longer, 0, 1);
    weigh(shorter, longer.rows.cols(), -1);
    prepare_slope(kernels, vectors);
  }

  // Multiplications for one structure.
  Index cost() const { return rows_->size(); }

  // Working space for one thread.
  Vectors scratch() const {
    return zero_vectors(std::max(rows_->rows(), slope_rows_->rows()), kBatch);
  }

  // The sum of G over `count` structures, kBatch at most, that are all in the same context.
  double sum(const double* const* structures, Index count, Index context, Vectors& scratch) const {
    double* values[kBatch];
    for (Index c = 0; c < count; ++c) values[c] = &scratch(0, c);
    rows_->multiply(structures, values, count);
    double result = weighted_logs(values, count, context);
    if (!std::isfinite(result)) {  // the product left the range of a double
      result = 0;
      for (Index c = 0; c < count; ++c) result += weighted_logs(values + c, 1, context);
    }
    return result + static_cast<double>(count) * constants_[context];
  }

  // dG/ds at depth 1. An error in it moves c* only in second order, so more depth would not pay.
  double slope(const double* structure, const double* tangent, Index context,
               Vectors& scratch) const {
    double* const out[] = {&scratch(0, 0), &scratch(0, 1)};
    slope_rows_->multiply_one(structure, out[0], 1, Write::kReplace);
    slope_rows_->multiply_one(tangent, out[1], 1, Write::kReplace);
    const Index years = law_.year_count();
    double result = -out[1][2 * years + context] / out[0][2 * years + context];
    for (Index y = 0; y < years; ++y) {
      const double chance = law_.chance(context, y);
      if (chance > 0) result += chance * (out[0][years + y] + out[1][y]) / out[0][y];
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

  // The rows vᵀ H_k ⋯ H_1 of all possible runs of one length, each divided by exp(log_size).
  struct Level {
    Vectors rows;
    std::vector<Run> runs;
  };

  double chance_of(const Level& level, Index row, Index context) const {
    const Run& run = level.runs[row];
    if (run.first_year == kNoYear) return row == context ? 1 : 0;
    return law_.chance(context, run.first_year) * run.chance;
  }

  Level extended(const Level& level, const Transformed& kernels, const Vectors& typical,
                 Pacer& pacer) const {
    Level result;
    std::vector<const double*> in;
    std::vector<Index> ends;
    for (Index y = 0; y < law_.year_count(); ++y) {
      for (Index row = 0; row < level.rows.cols(); ++row) {
        const double chance = chance_of(level, row, law_.context_after(y));
        if (chance == 0) continue;
        in.push_back(&level.rows(0, row));
        result.runs.push_back({y, chance, level.runs[row].log_size});
      }
      ends.push_back(static_cast<Index>(in.size()));
    }
    result.rows.resize(kernels.length(), ends.back());
    std::vector<double*> out;
    for (Index row = 0; row < ends.back(); ++row) out.push_back(&result.rows(0, row));
    for (Index y = 0, begin = 0; y < law_.year_count(); begin = ends[y++]) {
      const Operator& year = kernels.values[kBackward][y];
      year.apply(in.data() + begin, out.data() + begin, ends[y] - begin);
      pacer.after(year.cost() * (ends[y] - begin));
    }
    for (Index row = 0; row < ends.back(); ++row) {
      const double size = dot(out[row], typical.data(), kernels.length());
      scale(out[row], 1 / size, kernels.length());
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

  void prepare_slope(const Transformed& kernels, const MeanVectors& vectors) {
    const Index years = law_.year_count();
    Vectors rows(kernels.length(), 2 * years + law_.context_count());
    for (Index y = 0; y < years; ++y) {
      const double* value = &vectors.values(0, law_.context_after(y));
      kernels.values[kBackward][y].apply_one(value, &rows(0, y));
      kernels.slopes[kBackward][y].apply_one(value, &rows(0, years + y));
    }
    rows.rightCols(law_.context_count()) = vectors.values;
    slope_rows_ = Panels::of_rows(rows, kernels.states);
  }

  double weighted_logs(double* const* values, Index count, Index context) const {
    const Packet zero = broadcast(0), one = broadcast(1);
    Packet result = zero;
    for (Index row = 0; row < weights_.rows(); row += kLanes) {
      Packet product = load(values[0] + row);
      for (Index c = 1; c < count; ++c) product = pmul(product, load(values[c] + row));
      const Packet weight = load(&weights_(row, context));
      result = pmadd(weight, plog(pselect(pcmp_eq(weight, zero), one, product)), result);
    }
    return sum_of(result);
  }

  const YearLaw& law_;
  std::optional<Panels> rows_;        // the longer runs, then the shorter
  Vectors weights_;                   // (padded rows, contexts)
  std::vector<double> constants_;     // (contexts)
  std::optional<Panels> slope_rows_;  // vᵀH and vᵀ dH/ds by year type, then v by context
};

}  // namespace spreadrate
