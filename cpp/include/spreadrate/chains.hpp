// Many populations, advanced one year at a time. Those that meet the same year type share one
// matrix product.
#pragma once

#include <algorithm>
#include <vector>

#include "spreadrate/transformed.hpp"

namespace spreadrate {

class Chains {
 public:
  // The first `tangents` chains also carry the derivative of their structure in s.
  Chains(const Transformed& kernels, Index count, Index tangents = 0, Side side = kForward)
      : values_(kernels.values[side]),
        slopes_(kernels.slopes[side]),
        length_(kernels.length()),
        count_(count),
        tangents_(tangents),
        in_groups_(kernels.states > Rates::kSmall),
        cost_((kernels.cost() + kOverhead) * (count + 2 * tangents)),
        now_(zero_vectors(kernels.states, count + tangents)),
        next_(now_),
        years_(static_cast<std::size_t>(count)),
        growths_(years_.size()),
        growth_slopes_(years_.size()),
        order_(years_.size()),
        in_(2 * years_.size()),
        out_(in_.size()) {}

  double* structure(Index chain) { return &now_(0, chain); }
  double* tangent(Index chain) { return &now_(0, count_ + chain); }

  // Set this for every chain before each step.
  Index& year(Index chain) { return years_[chain]; }

  // The factor by which the total grew in the last step, and the derivative of its logarithm.
  double growth(Index chain) const { return growths_[chain]; }
  double growth_slope(Index chain) const { return growth_slopes_[chain]; }

  // Advances every chain, and rescales it to a total of 1.
  void step(Pacer& pacer) {
    if (in_groups_) {
      multiply_in_groups(pacer);
    } else {
      multiply_singly();
      pacer.after(cost_);
    }
    now_.swap(next_);
    for (Index c = 0; c < count_; ++c) growths_[c] = total(structure(c), length_);
    for (Index c = 0; c < count_; ++c) scale(structure(c), 1 / growths_[c], length_);
    for (Index c = 0; c < tangents_; ++c) {
      scale(tangent(c), 1 / growths_[c], length_);
      growth_slopes_[c] = total(tangent(c), length_);
      add_scaled(tangent(c), -growth_slopes_[c], structure(c), length_);
    }
  }

 private:
  static constexpr Index kOverhead = 256;

  void multiply_singly() {
    for (Index c = 0; c < count_; ++c) values_[years_[c]].apply_one(structure(c), &next_(0, c));
    for (Index c = 0; c < tangents_; ++c) {
      values_[years_[c]].apply_one(tangent(c), &next_(0, count_ + c));
      slopes_[years_[c]].apply_one(structure(c), &next_(0, count_ + c), Write::kAdd);
    }
  }

  void multiply_in_groups(Pacer& pacer) {
    for (Index c = 0; c < count_; ++c) order_[c] = c;
    for (auto first = order_.begin(); first != order_.end();) {
      const Index type = years_[*first];
      const auto last =
          std::partition(first, order_.end(), [&](Index c) { return years_[c] == type; });
      Index size = 0;
      const auto enlist = [&](Index from, Index to) {
        in_[size] = &now_(0, from);
        out_[size++] = &next_(0, to);
      };
      for (auto c = first; c != last; ++c) {
        enlist(*c, *c);
        if (*c < tangents_) enlist(count_ + *c, count_ + *c);
      }
      values_[type].apply(in_.data(), out_.data(), size);
      pacer.after(size * values_[type].cost());
      size = 0;
      for (auto c = first; c != last; ++c) {
        if (*c < tangents_) enlist(*c, count_ + *c);
      }
      if (size > 0) slopes_[type].apply(in_.data(), out_.data(), size, Write::kAdd);
      first = last;
    }
  }

  const std::vector<Operator>& values_;
  const std::vector<Operator>& slopes_;
  Index length_, count_, tangents_;
  bool in_groups_;
  Index cost_;
  Vectors now_, next_;  // (padded states, chains then tangents)
  std::vector<Index> years_;
  std::vector<double> growths_, growth_slopes_;
  std::vector<Index> order_;
  std::vector<const double*> in_;
  std::vector<double*> out_;
};

// Shares `count` chains, each of `cost` multiplications, among threads, as run(chains, pacer).
template <typename Run>
void for_chain_blocks(Index count, double cost, Index threads, Interrupt& interrupt,
                      const Run& run) {
  constexpr double kWorthAThread = 2e7;
  const double affordable = std::max(1.0, cost * static_cast<double>(count) / kWorthAThread);
  const Index used =
      static_cast<Index>(std::min(affordable, static_cast<double>(std::min(threads, count))));
  // Larger blocks would leave the cache. Smaller ones let a fast core take over from a slow one.
  const Index largest = used == 1 ? 64 : 24;
  const Index blocks = std::min(count, round_up((count + largest - 1) / largest, used));
  parallel_for(blocks, used, interrupt, [&](Index block) {
    // Dealt out like cards, so that the costlier chains with tangents are shared fairly.
    std::vector<Index> chains;
    for (Index chain = block; chain < count; chain += blocks) chains.push_back(chain);
    Pacer pacer(interrupt);
    run(chains, pacer);
  });
}

}  // namespace spreadrate
