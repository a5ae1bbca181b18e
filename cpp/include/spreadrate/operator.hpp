// One year's matrix, as a band plus a part of low rank.
#pragma once

#include <algorithm>
#include <memory>

#include "spreadrate/rates.hpp"

namespace spreadrate {

struct Operator {
  Index length = 0;                    // padded states
  std::shared_ptr<const Panels> band;  // none if the whole matrix is of low rank
  double band_weight = 1;
  LowRank low_rank;

  // Multiplications for one vector.
  Index cost() const { return (band ? band->size() : 0) + length * (2 * low_rank.left.cols() + 1); }

  void apply(const double* const* in, double* const* out, Index count,
             Write write = Write::kReplace) const {
    if (band) band->multiply(in, out, count, band_weight, write);
    for (Index c = 0; c < count; ++c) finish(in[c], out[c], write);
  }

  void apply_one(const double* in, double* out, Write write = Write::kReplace) const {
    if (band) band->multiply_one(in, out, band_weight, write);
    finish(in, out, write);
  }

  // sum += weight × this, where `sum` has padded rows.
  void add_to(Vectors& sum, double weight) const {
    if (band) band->add_to(sum, weight * band_weight);
    for (Index k = 0; k < low_rank.left.cols(); ++k) {
      for (Index j = 0; j < sum.cols(); ++j) {
        add_scaled(&sum(0, j), weight * low_rank.right(j, k), &low_rank.left(0, k), length);
      }
    }
  }

 private:
  void finish(const double* in, double* out, Write write) const {
    if (!band && write == Write::kReplace) std::fill(out, out + length, 0.0);
    for (Index k = 0; k < low_rank.left.cols(); ++k) {
      add_scaled(out, dot(&low_rank.right(0, k), in, length), &low_rank.left(0, k), length);
    }
  }
};

}  // namespace spreadrate
