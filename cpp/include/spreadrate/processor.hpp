// Which instruction sets this processor and its operating system can run.
#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <vector>

#if defined(_M_X64)
#include <intrin.h>
#elif defined(__x86_64__)
#include <cpuid.h>
#endif

namespace spreadrate {

#if defined(_M_X64) || defined(__x86_64__)

// The registers eax, ebx, ecx and edx.
inline std::array<unsigned, 4> cpuid(unsigned leaf) {
  std::array<unsigned, 4> r{};
#if defined(_M_X64)
  __cpuidex(reinterpret_cast<int*>(r.data()), static_cast<int>(leaf), 0);
#else
  __cpuid_count(leaf, 0, r[0], r[1], r[2], r[3]);
#endif
  return r;
}

// Which registers the operating system saves.
inline std::uint64_t saved_registers() {
#if defined(_M_X64)
  return _xgetbv(0);
#else
  unsigned low = 0, high = 0;
  __asm__ volatile("xgetbv" : "=a"(low), "=d"(high) : "c"(0));
  return low;
#endif
}

// From slowest to fastest: x86-64, x86-64-v3 and x86-64-v4.
inline std::vector<std::string> supported_variants() {
  const auto has = [](std::uint64_t bits, std::initializer_list<int> wanted) {
    for (const int bit : wanted) {
      if (((bits >> bit) & 1) == 0) return false;
    }
    return true;
  };
  std::vector<std::string> variants{"baseline"};
  // SSE3, SSSE3, FMA, CMPXCHG16B, SSE4.1, SSE4.2, MOVBE, POPCNT, OSXSAVE, AVX, F16C.
  if (cpuid(0)[0] < 7 || !has(cpuid(1)[2], {0, 9, 12, 13, 19, 20, 22, 23, 27, 28, 29})) {
    return variants;
  }
  const unsigned extended = cpuid(7)[1];
  // BMI1, AVX2, BMI2; LZCNT.
  if (has(saved_registers(), {1, 2}) && has(extended, {3, 5, 8}) &&
      has(cpuid(0x80000001)[2], {5})) {
    variants.emplace_back("avx2");
    // AVX-512 F, DQ, CD, BW, VL.
    if (has(saved_registers(), {5, 6, 7}) && has(extended, {16, 17, 28, 30, 31})) {
      variants.emplace_back("avx512");
    }
  }
  return variants;
}

#else

inline std::vector<std::string> supported_variants() { return {"baseline"}; }

#endif

}  // namespace spreadrate
