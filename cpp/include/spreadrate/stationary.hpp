// The stationary sequences w_t and v_t along given years, and the gradient that they give:
//
//   ∂γ/∂H_y = E[ 1(year t is of type y) v_(t+1) w_tᵀ / ⟨v_(t+1), H_y w_t⟩ ].
#pragma once

#include <algorithm>
#include <cstdint>
#include <utility>
#include <vector>

#include "spreadrate/chains.hpp"
#include "spreadrate/given_years.hpp"
#include "spreadrate/year_law.hpp"

namespace spreadrate {

// The years first, first + stride, and so on. Those before and after it are burn-in.
struct YearWindow {
  Index first;
  Index count;
  Index stride;

  Index year(Index sample) const { return first + sample * stride; }
};

// Fills a batch of runs, (runs, length), with years numbered from `first_year`. It depends only on
// (seed, batch).
//
// Each run alone follows the law exactly. But in each year the runs share one uniform number,
// shifted so that those coming from the same type spread evenly over the next. The batch then holds
// each type, and each pair of types, in nearly its true share, which removes most of the variance.
inline void draw_years(const YearLaw& law, std::uint64_t seed, Index batch, Index runs,
                       Index first_year, Index length, std::int64_t* years, Pacer& pacer) {
  const Uniforms uniform(seed, 2 * batch), tie_breaker(seed, 2 * batch + 1);
  std::vector<double> shifts;  // van der Corput's sequence, of which any stretch is evenly spread
  for (Index rank = 0; rank < runs; ++rank) {
    double shift = 0, digit = 0.5;
    for (Index bits = rank; bits > 0; bits /= 2, digit /= 2) shift += bits % 2 ? digit : 0;
    shifts.push_back(shift);
  }
  const auto shifted = [&](Index year, Index rank) {
    const double sum = uniform(year) + shifts[rank];
    return sum < 1 ? sum : sum - 1;
  };
  std::vector<Index> last;
  for (Index run = 0; run < runs; ++run)
    last.push_back(law.first_context(shifted(first_year - 1, run)));
  std::vector<std::pair<double, Index>> order(last.size());
  for (Index t = 0; t < length; ++t) {
    for (Index run = 0; run < runs; ++run) {
      order[run] = {static_cast<double>(last[run]) + tie_breaker((first_year + t) * runs + run),
                    run};
    }
    std::sort(order.begin(), order.end());
    for (Index rank = 0; rank < runs; ++rank) {
      const Index run = order[rank].second;
      last[run] = law.draw(law.context_after(last[run]), shifted(first_year + t, rank));
      years[run * length + t] = last[run];
    }
    pacer.after(256 * runs);
  }
}

// Forward, w_t for each year t of the window, from `start` before the first year. Backward,
// v_(t+1), from `start` after the last. Each sums to 1: (padded states, samples × runs).
inline Vectors sweep(const Transformed& kernels, const Sequences& runs, const YearWindow& window,
                     const Vectors& start, Side side, Pacer& pacer) {
  const Index count = runs.rows(), length = kernels.length();
  const Index step = side == kForward ? 1 : -1;
  Chains chains(kernels, count, 0, side);
  for (Index c = 0; c < count; ++c) {
    std::copy_n(start.data(), length, chains.structure(c));
    scale(chains.structure(c), 1 / total(start.data(), length), length);
  }
  Vectors kept(length, window.count * count);
  Index t = side == kForward ? 0 : runs.cols() - 1;
  for (Index done = 0; done < window.count; ++done) {
    const Index sample = side == kForward ? done : window.count - 1 - done;
    for (; t != window.year(sample); t += step) {
      for (Index c = 0; c < count; ++c) chains.year(c) = runs(c, t);
      chains.step(pacer);
    }
    for (Index c = 0; c < count; ++c) {
      std::copy_n(chains.structure(c), length, &kept(0, sample * count + c));
    }
  }
  return kept;
}

// Where sums over a window go. All are in the operators' units, and have one item per year type.
struct GradientSums {
  double* gradients;  // (year types, state next year, state now)
  double* weights;
  double* squares;  // of ⟨v, C w⟩ / ⟨v, H w⟩, for the probes C
};

// Sums the gradient over the windows of some runs.
//
// Given the past and the future, w_t and v_(t+1) do not depend on the type of year t. So if the
// `law` is known, each sample counts for every type, by its chance given the years on either side.
// That removes much of the variance, and reaches types too rare to be drawn.
class GradientSampler {
 public:
  // `probes` is empty, or holds one matrix for each year type.
  GradientSampler(const Transformed& kernels, const YearLaw* law, const std::vector<Panels>& probes,
                  const Sequences& runs, const YearWindow& window, const Vectors& start,
                  const Vectors& end, Pacer& pacer)
      : kernels_(kernels),
        law_(law),
        probes_(probes),
        runs_(runs),
        window_(window),
        structures_(sweep(kernels, runs, window, start, kForward, pacer)),
        values_(sweep(kernels, runs, window, end, kBackward, pacer)),
        images_(zero_vectors(kernels.states, kBlock)),
        weighted_values_(kBlock, kernels.states),
        sum_(zero_vectors(kernels.states, kernels.states)) {}

  void write(const GradientSums& sums, Pacer& pacer) {
    const Index n = kernels_.states, samples = structures_.cols();
    std::vector<double> all_types(static_cast<std::size_t>(samples));
    for (Index y = 0; y < kernels_.year_count(); ++y) {
      for (Index k = 0; k < samples; ++k) all_types[k] += likelihood(k, y);
      pacer.after(32 * samples);
    }
    for (Index y = 0; y < kernels_.year_count(); ++y) {
      sum_.setZero();
      sums.weights[y] = sums.squares[y] = 0;
      for (Index k = 0; k < samples; ++k) {
        if (const double weight = likelihood(k, y) / all_types[k]; weight > 0) {
          block_.push_back({k, weight});
          sums.weights[y] += weight;
        }
        if (static_cast<Index>(block_.size()) == kBlock || (k + 1 == samples && !block_.empty())) {
          sums.squares[y] += add_block(y, pacer);
        }
      }
      Eigen::Map<Eigen::MatrixXd>(sums.gradients + y * n * n, n, n) = sum_.topRows(n);
      pacer.after(32 * samples + n * n);
    }
  }

 private:
  static constexpr Index kBlock = 96;
  // Rows of the gradient between two looks at the clock.
  static constexpr Index kRows = 240;

  struct Sample {
    Index column;
    double weight;
  };

  // Proportional to the chance that this sample's year is of type y.
  double likelihood(Index column, Index y) const {
    const Index run = column % runs_.rows(), t = window_.year(column / runs_.rows());
    if (!law_) return runs_(run, t) == y;
    return law_->chance(law_->context_after(runs_(run, t - 1)), y) *
           law_->chance(law_->context_after(y), runs_(run, t + 1));
  }

  // Adds the block's outer products as one matrix product. Returns its sum of squares.
  double add_block(Index y, Pacer& pacer) {
    const Index n = kernels_.states, length = kernels_.length();
    const Index size = static_cast<Index>(block_.size());
    const double* in[std::max(kBlock, kRows)];
    double* out[std::max(kBlock, kRows)];
    const auto value_of_image = [&](Index k) {
      return dot(&values_(0, block_[k].column), out[k], length);
    };
    for (Index k = 0; k < size; ++k) {
      in[k] = &structures_(0, block_[k].column);
      out[k] = &images_(0, k);
    }
    double growths[kBlock], squares = 0;
    kernels_.values[kForward][y].apply(in, out, size);
    for (Index k = 0; k < size; ++k) {
      growths[k] = value_of_image(k);
      const double factor = block_[k].weight / growths[k];
      for (Index i = 0; i < n; ++i) weighted_values_(k, i) = values_(i, block_[k].column) * factor;
    }
    if (!probes_.empty()) {
      probes_[y].multiply(in, out, size);
      for (Index k = 0; k < size; ++k) {
        const double ratio = value_of_image(k) / growths[k];
        squares += block_[k].weight * ratio * ratio;
      }
    }
    Panels structures(n, Panels::dense_spans(n, size));
    structures.add([&](Index j, Index k) { return in[k][j]; });
    for (Index top = 0; top < n; top += kRows) {
      const Index rows = std::min(kRows, n - top);
      for (Index i = 0; i < rows; ++i) {
        in[i] = &weighted_values_(0, top + i);
        out[i] = &sum_(0, top + i);
      }
      structures.multiply(in, out, rows, 1, Write::kAdd);
      pacer.after(rows * structures.size() + 64 * size);
    }
    block_.clear();
    return squares;
  }

  const Transformed& kernels_;
  const YearLaw* law_;
  const std::vector<Panels>& probes_;
  const Sequences& runs_;
  YearWindow window_;
  Vectors structures_, values_, images_;
  Eigen::MatrixXd weighted_values_;  // (samples of the block, states)
  Vectors sum_;                      // transposed: each vector is a row of the gradient
  std::vector<Sample> block_;
};

}  // namespace spreadrate
