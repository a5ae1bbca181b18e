// A matrix packed for multiplying many vectors at once. Rows are cut into panels two packets high,
// and each panel keeps only its span of columns, so a band costs no more than its entries.
#pragma once

#include <algorithm>
#include <utility>
#include <vector>

#include "spreadrate/vectors.hpp"

namespace spreadrate {

// The indices from `first` up to, but not including, `last`.
struct Span {
  Index first = 0;
  Index last = 0;

  Index size() const { return last - first; }

  void include(const Span& other) {
    if (other.size() == 0) return;
    *this = size() == 0 ? other : Span{std::min(first, other.first), std::max(last, other.last)};
  }
};

enum class Write { kReplace, kAdd };

class Panels {
 public:
  static constexpr Index kHeight = 2 * kLanes;

  static Index count_for(Index rows) { return (rows + kHeight - 1) / kHeight; }

  static std::vector<Span> dense_spans(Index rows, Index columns) {
    return std::vector<Span>(static_cast<std::size_t>(count_for(rows)), Span{0, columns});
  }

  // A matrix of zeros, with one span for each panel.
  Panels(Index rows, std::vector<Span> spans) : rows_(rows), spans_(std::move(spans)) {
    Index size = 0;
    for (Index panel = 0; panel < count_for(rows_); ++panel) {
      size += height(panel) * spans_[panel].size();
    }
    values_.resize(static_cast<std::size_t>(size));
  }

  // Adds entry(i, j) to every entry inside the spans.
  template <typename Entry>
  void add(const Entry& entry) {
    double* values = values_.data();
    for (Index panel = 0; panel < count_for(rows_); ++panel) {
      const Index top = panel * kHeight, filled = std::min(kHeight, rows_ - top);
      for (Index j = spans_[panel].first; j < spans_[panel].last; ++j, values += height(panel)) {
        for (Index i = 0; i < filled; ++i) values[i] += entry(top + i, j);
      }
    }
  }

  // sum += weight × this, where `sum` has padded rows.
  void add_to(Vectors& sum, double weight) const {
    const double* values = values_.data();
    for (Index panel = 0; panel < count_for(rows_); ++panel) {
      for (Index j = spans_[panel].first; j < spans_[panel].last; ++j, values += height(panel)) {
        add_scaled(&sum(panel * kHeight, j), weight, values, height(panel));
      }
    }
  }

  Index rows() const { return rows_; }
  Index size() const { return static_cast<Index>(values_.size()); }

  // out[c] = weight × this × in[c], for each of `count` vectors.
  EIGEN_DONT_INLINE void multiply(const double* const* in, double* const* out, Index count,
                                  double weight = 1, Write write = Write::kReplace) const {
    Block block{values_.data(), {}, 0, weight, write};
    const Index groups = (count + kGroup - 1) / kGroup;
    for (Index panel = 0; panel < count_for(rows_); ++panel) {
      block.columns = spans_[panel];
      block.top = panel * kHeight;
      // Groups are of nearly equal size: a last group of one would leave the processor waiting.
      for (Index done = 0, left = groups; left > 0; --left) {
        const Index size = left == 1 ? count - done : (count - done + left - 1) / left;
        if (height(panel) == kHeight) {
          multiply_group<2, kGroup>(block, in + done, out + done, size);
        } else {
          multiply_group<1, kGroup>(block, in + done, out + done, size);
        }
        done += size;
      }
      block.values += height(panel) * block.columns.size();
    }
  }

  // The same for one vector, with the same bits, and without the cost of forming groups.
  void multiply_one(const double* in, double* out, double weight, Write write) const {
    Block block{values_.data(), {}, 0, weight, write};
    for (const Span& span : spans_) {
      block.columns = span;
      if (rows_ - block.top <= kLanes) return multiply_block<1, 1>(block, &in, &out);
      multiply_block<2, 1>(block, &in, &out);
      block.top += kHeight;
      block.values += kHeight * span.size();
    }
  }

 private:
  // As many vectors as keep all their sums in registers.
  static constexpr int kGroup = kLanes == 8 ? 12 : kLanes == 4 ? 6 : 5;

  struct Block {
    const double* values;
    Span columns;
    Index top;
    double weight;
    Write write;
  };

  Index height(Index panel) const { return std::min(kHeight, padded(rows_) - panel * kHeight); }

  template <int kPackets, int kCount>
  static void multiply_group(const Block& block, const double* const* in, double* const* out,
                             Index count) {
    if constexpr (kCount > 1) {
      if (count < kCount) return multiply_group<kPackets, kCount - 1>(block, in, out, count);
    }
    multiply_block<kPackets, kCount>(block, in, out);
  }

  template <int kPackets, int kCount>
  static EIGEN_ALWAYS_INLINE void multiply_block(const Block& block, const double* const* in,
                                                 double* const* out) {
    Packet sums[kCount][kPackets];
    SPREADRATE_UNROLL
    for (int c = 0; c < kCount; ++c) {
      for (int p = 0; p < kPackets; ++p) sums[c][p] = broadcast(0);
    }
    const double* values = block.values;
    for (Index j = block.columns.first; j < block.columns.last; ++j, values += kPackets * kLanes) {
      Packet column[kPackets];
      for (int p = 0; p < kPackets; ++p) column[p] = load(values + p * kLanes);
      SPREADRATE_UNROLL
      for (int c = 0; c < kCount; ++c) {
        const Packet x = broadcast(in[c][j]);
        for (int p = 0; p < kPackets; ++p) sums[c][p] = pmadd(column[p], x, sums[c][p]);
      }
    }
    const Packet weight = broadcast(block.weight);
    const bool adding = block.write == Write::kAdd;
    const Index top = block.top;
    SPREADRATE_UNROLL
    for (int c = 0; c < kCount; ++c) {
      for (int p = 0; p < kPackets; ++p) {
        double* to = out[c] + top + p * kLanes;
        store(to, adding ? pmadd(sums[c][p], weight, load(to)) : pmul(sums[c][p], weight));
      }
    }
  }

  Index rows_;
  std::vector<Span> spans_;
  Buffer values_;
};

}  // namespace spreadrate
