// The widest vector of doubles in this build. The only header that names Eigen's packet functions.
#pragma once

#include <Eigen/Core>
#include <vector>

#if defined(__SSE2__) || defined(_M_X64)
#include <xmmintrin.h>
#define SPREADRATE_HAS_MXCSR
#endif

#if defined(__GNUC__)
#define SPREADRATE_UNROLL _Pragma("GCC unroll 16")
#else
#define SPREADRATE_UNROLL
#endif

namespace spreadrate {

using Index = Eigen::Index;
using Packet = Eigen::internal::packet_traits<double>::type;
inline constexpr Index kLanes = Eigen::internal::packet_traits<double>::size;

// Doubles that start on a packet boundary.
using Buffer = std::vector<double, Eigen::aligned_allocator<double>>;

inline Packet load(const double* from) { return Eigen::internal::ploadu<Packet>(from); }
inline void store(double* to, const Packet& value) { Eigen::internal::pstoreu(to, value); }
inline Packet broadcast(double value) { return Eigen::internal::pset1<Packet>(value); }
inline double sum_of(const Packet& value) { return Eigen::internal::predux(value); }
inline double min_of(const Packet& value) { return Eigen::internal::predux_min(value); }
using Eigen::internal::padd;
using Eigen::internal::pcmp_eq;
using Eigen::internal::pdiv;
using Eigen::internal::plog;
using Eigen::internal::pmadd;
using Eigen::internal::pmin;
using Eigen::internal::pmul;
using Eigen::internal::pselect;

inline constexpr Index round_up(Index count, Index multiple) {
  return (count + multiple - 1) / multiple * multiple;
}

// Treats subnormal numbers as 0 on this thread while it lives. Gaussian tails are full of them,
// and some processors take a hundred times longer over each.
class FlushSubnormals {
 public:
#ifdef SPREADRATE_HAS_MXCSR
  FlushSubnormals() : saved_(_mm_getcsr()) { _mm_setcsr(saved_ | kFlushBits); }
  ~FlushSubnormals() { _mm_setcsr(saved_); }
#else
  FlushSubnormals() {}
  ~FlushSubnormals() {}
#endif
  FlushSubnormals(const FlushSubnormals&) = delete;
  FlushSubnormals& operator=(const FlushSubnormals&) = delete;

#ifdef SPREADRATE_HAS_MXCSR
 private:
  static constexpr unsigned kFlushBits = 0x8040;
  unsigned saved_;
#endif
};

}  // namespace spreadrate
