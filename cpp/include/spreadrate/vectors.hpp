// Population vectors. Each is padded with zeros to a whole number of packets, and is always summed
// in the same order, so that its bits never depend on its neighbours or on the thread.
#pragma once

#include "spreadrate/packet.hpp"

namespace spreadrate {

// (padded states, vectors)
using Vectors = Eigen::MatrixXd;

inline constexpr Index padded(Index states) { return round_up(states, kLanes); }

inline Vectors zero_vectors(Index states, Index count) {
  return Vectors::Zero(padded(states), count);
}

inline double dot(const double* x, const double* y, Index length) {
  Packet sum = pmul(load(x), load(y));
  for (Index i = kLanes; i < length; i += kLanes) sum = pmadd(load(x + i), load(y + i), sum);
  return sum_of(sum);
}

inline double total(const double* x, Index length) {
  Packet sum = load(x);
  for (Index i = kLanes; i < length; i += kLanes) sum = padd(load(x + i), sum);
  return sum_of(sum);
}

inline void copy(const double* from, double* to, Index length) {
  for (Index i = 0; i < length; i += kLanes) store(to + i, load(from + i));
}

inline void scale(double* x, double factor, Index length) {
  const Packet factors = broadcast(factor);
  for (Index i = 0; i < length; i += kLanes) store(x + i, pmul(load(x + i), factors));
}

// y += factor x
inline void add_scaled(double* y, double factor, const double* x, Index length) {
  const Packet factors = broadcast(factor);
  for (Index i = 0; i < length; i += kLanes) store(y + i, pmadd(load(x + i), factors, load(y + i)));
}

}  // namespace spreadrate
