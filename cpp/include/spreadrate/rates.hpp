// One transition's matrix, examined once for the structure that makes its products cheap.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <memory>
#include <numeric>
#include <vector>

#include "spreadrate/panels.hpp"

namespace spreadrate {

using MatrixView =
    Eigen::Map<const Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>>;

// Populations are multiplied by the matrix, and reproductive values by its transpose.
enum Side { kForward = 0, kBackward = 1 };

// The matrix left × rightᵀ.
struct LowRank {
  Vectors left;   // (padded states, rank)
  Vectors right;  // (padded states, rank)
};

class Rates {
 public:
  // An entry this far below the largest in its column is left out. The caller measures how much
  // the life cycle could amplify that, and works another way if it could matter.
  static constexpr double kTrim = 1e-25;
  // Up to here, finding and using structure costs more than it saves.
  static constexpr Index kSmall = 16;

  // Dispersal that depends on the offspring's state may amplify any entry, so it forbids trimming.
  // Dispersal that depends on both states also spoils a low rank.
  Rates(const MatrixView& matrix, bool may_trim, bool may_factor) : matrix_(matrix) {
    const Index n = matrix.rows();
    Eigen::ArrayXd column_peaks = matrix.row(0);
    for (Index i = 1; i < n; ++i)
      column_peaks = column_peaks.max(matrix.row(i).transpose().array());
    const double peak = column_peaks.maxCoeff();
    is_zero_ = !(peak > 0);
    exponent_ = is_zero_ || !std::isfinite(peak) ? 0 : std::clamp(std::ilogb(peak), -1000, 1000);
    unit_ = std::ldexp(1.0, -exponent_);
    if (n <= kSmall) {
      spans_.fill(Panels::dense_spans(n, n));
    } else {
      const Eigen::ArrayXd floors = column_peaks * (may_trim ? kTrim : 1e-290);
      const Index entries = find_spans(floors);
      if (may_factor) factor(floors * unit_, std::min(kMaxRank, entries / (4 * n)));
    }
  }

  bool is_zero() const { return is_zero_; }
  bool is_low_rank() const { return low_rank_.left.cols() > 0; }

  // All entries are given in units of exp(log_unit), which brings the largest near to 1.
  double log_unit() const { return exponent_ * std::log(2.0); }
  double entry(Index i, Index j) const { return matrix_(i, j) * unit_; }
  const LowRank& low_rank() const { return low_rank_; }
  const std::vector<Span>& spans(Side side) const { return spans_[side]; }

  // Packed on first use, then shared by every year and every s.
  std::shared_ptr<const Panels> panels(Side side) {
    if (!panels_[side]) {
      panels_[side] = std::make_shared<Panels>(matrix_.rows(), spans_[side]);
      if (side == kForward) {
        panels_[side]->add([&](Index i, Index j) { return entry(i, j); });
      } else {
        panels_[side]->add([&](Index i, Index j) { return entry(j, i); });
      }
    }
    return panels_[side];
  }

 private:
  static constexpr Index kMaxRank = 12;
  // Factors must match every entry to this relative error, which then bounds that of any growth.
  static constexpr double kFactorTolerance = 1e-11;

  // Returns the number of entries kept.
  Index find_spans(const Eigen::ArrayXd& floors) {
    const Index n = matrix_.rows();
    spans_.fill(std::vector<Span>(static_cast<std::size_t>(Panels::count_for(n))));
    Index entries = 0;
    for (Index i = 0; i < n; ++i) {
      Span row{0, n};
      while (row.first < n && !(matrix_(i, row.first) > floors[row.first])) ++row.first;
      while (row.last > row.first && !(matrix_(i, row.last - 1) > floors[row.last - 1])) --row.last;
      if (row.size() == 0) continue;
      entries += row.size();
      spans_[kForward][i / Panels::kHeight].include(row);
      for (Index q = row.first / Panels::kHeight; q * Panels::kHeight < row.last; ++q) {
        spans_[kBackward][q].include({i, i + 1});
      }
    }
    return entries;
  }

  // Cross approximation. Each row, largest first, either matches the factors so far or adds one.
  void factor(const Eigen::ArrayXd& floors, Index max_rank) {
    const Index n = matrix_.rows();
    if (max_rank == 0) return;
    const Eigen::VectorXd row_peaks = matrix_.rowwise().maxCoeff();
    std::vector<Index> order(static_cast<std::size_t>(n));
    std::iota(order.begin(), order.end(), 0);
    order.erase(
        std::partition(order.begin(), order.end(), [&](Index i) { return row_peaks[i] > 0; }),
        order.end());
    std::sort(order.begin(), order.end(),
              [&](Index a, Index b) { return row_peaks[a] > row_peaks[b]; });

    Vectors left = zero_vectors(n, max_rank), right = zero_vectors(n, max_rank);
    Eigen::ArrayXd residual(n), allowed(n);
    Index rank = 0;
    for (auto row = order.begin(); row != order.end(); ++row) {
      residual = matrix_.row(*row).transpose().array() * unit_;
      allowed = residual * kFactorTolerance + floors;
      for (Index k = 0; k < rank; ++k) {
        const auto term = right.col(k).head(n).array() * left(*row, k);
        residual -= term;
        allowed -= term.abs() * 1e-15;  // terms that cancel leave their rounding behind
      }
      if ((residual.abs() - allowed).maxCoeff() <= 0) continue;
      if (rank == max_rank || allowed.minCoeff() < 0) return;
      residual = (residual.abs() > allowed).select(residual, 0);
      Index pivot = 0;
      residual.abs().maxCoeff(&pivot);
      right.col(rank).head(n) = residual / residual[pivot];
      for (auto later = row; later != order.end(); ++later) {
        const double own = entry(*later, pivot);
        const double rest = own - left.row(*later).head(rank).dot(right.row(pivot).head(rank));
        left(*later, rank) = std::abs(rest) > own * kFactorTolerance ? rest : 0;
      }
      ++rank;
    }
    low_rank_ = {left.leftCols(rank), right.leftCols(rank)};
  }

  MatrixView matrix_;  // (state next year, state now)
  bool is_zero_;
  int exponent_;
  double unit_;
  std::array<std::vector<Span>, 2> spans_;
  std::array<std::shared_ptr<Panels>, 2> panels_;
  LowRank low_rank_;
};

}  // namespace spreadrate
