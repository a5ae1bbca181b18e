// A control variate for the look-ahead: the G that the typical structure would have after each
// possible run of recent years. Its mean is an exact sum, and it follows a chain's own G closely,
// so subtracting it is like looking that many years further ahead, for one look-up a sample.
#pragma once

#include <cmath>
#include <vector>

#include "spreadrate/look_ahead.hpp"

namespace spreadrate {

class RecentYears {
 public:
  // With a `memory` of 0 years, every deviation is 0.
  RecentYears(const Transformed& kernels, const YearLaw& law, const MeanVectors& vectors,
              const LookAhead& ahead, Index memory, Pacer& pacer)
      : types_(law.year_count()) {
    Index runs = 1;
    for (Index k = 0; k < memory; ++k) runs *= types_;
    deviations_.resize(static_cast<std::size_t>(runs));
    if (memory == 0) return;
    Vectors structures(kernels.length(), memory), scratch = ahead.scratch();
    Eigen::ArrayXd sums = Eigen::ArrayXd::Zero(law.context_count()), chances = sums;
    const auto visit = [&](const auto& self, Index age, Index run, Index before,
                           double chance) -> void {
      for (Index y = 0; y < types_; ++y) {
        const double own = chance * (age == 0 ? law.frequency(y) : law.chance(before, y));
        if (own == 0) continue;
        const Index context = law.context_after(y);
        const double* from = age == 0 ? &vectors.structures(0, context) : &structures(0, age - 1);
        double* const structure = &structures(0, age);
        if (age == 0 && law.context_count() > 1) {  // its typical structure allows for the year
          copy(from, structure, kernels.length());
        } else {
          kernels.values[kForward][y].apply_one(from, structure);
          scale(structure, 1 / total(structure, kernels.length()), kernels.length());
        }
        if (age + 1 < memory) {
          self(self, age + 1, run * types_ + y, context, own);
          continue;
        }
        const double gamma = ahead.sum(&structure, nullptr, 1, context, scratch).gamma;
        deviations_[run * types_ + y] = gamma;
        sums[context] += own * gamma;
        chances[context] += own;
        pacer.after(ahead.cost());
      }
    };
    visit(visit, 0, 0, 0, 1.0);
    for (Index run = 0; run < runs; ++run) {
      const Index context = law.context_after(run % types_);
      deviations_[run] -= sums[context] / chances[context];
    }
    oldest_place_ = runs / types_;
  }

  // A run is a number with one digit for each year, the latest last. This adds a year to it.
  Index extended(Index run, Index oldest_year, Index year) const {
    return oldest_place_ == 0 ? 0 : (run - oldest_year * oldest_place_) * types_ + year;
  }

  // From the mean over all runs that end in the same context.
  double deviation(Index run) const { return deviations_[run]; }

 private:
  Index types_;
  Index oldest_place_ = 0;
  std::vector<double> deviations_;
};

}  // namespace spreadrate
