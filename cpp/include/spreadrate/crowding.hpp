// Density dependence: the factor f(N) on the regulated transitions.
#pragma once

#include <algorithm>
#include <cmath>
#include <functional>

#include "spreadrate/packet.hpp"

namespace spreadrate::spatial {

struct Crowding {
  enum class Kind { kNone, kBevertonHolt, kRicker, kCeiling, kAllee, kFunction };

  Kind kind = Kind::kNone;
  double scale = 1;                              // K
  double threshold = 0;                          // θ, of an Allee effect
  std::function<void(double*, Index)> function;  // the user's

  // Replaces each density by its factor.
  void to_factors(double* densities, Index count) const {
    const auto each = [&](auto factor) {
      std::transform(densities, densities + count, densities, factor);
    };
    const double k = scale, theta = threshold;
    switch (kind) {
      case Kind::kNone:
        return each([](double) { return 1.0; });
      case Kind::kBevertonHolt:
        return each([k](double n) { return k / (k + n); });
      case Kind::kRicker:
        return each([k](double n) { return n < 1e-17 * k ? 1.0 : std::exp(-n / k); });
      case Kind::kCeiling:
        return each([k](double n) { return k / std::max(k, n); });
      case Kind::kAllee:
        return each([k, theta](double n) { return n / (theta + n) * (k / (k + n)); });
      case Kind::kFunction:
        return function(densities, count);
    }
  }
};

}  // namespace spreadrate::spatial
