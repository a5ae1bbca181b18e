// A banded matrix, applied to the states of a tile of neighbouring cells at once.
#pragma once

#include <algorithm>
#include <cstddef>
#include <vector>

#include "spreadrate/packet.hpp"

namespace spreadrate::spatial {

// Cells in a tile. It is the same in every build, so that all of them keep the same window.
inline constexpr Index kTile = 32;

// Rows of cells, `stride` apart.
template <typename Scalar>
struct CellRows {
  Scalar* data;
  Index stride;
  Scalar* row(Index index) const { return data + index * stride; }
};

// Stored in blocks of four rows, each with the range of columns in which it is not 0.
class TileMatrix {
 public:
  // `entries` is row-major.
  TileMatrix(const double* entries, Index rows, Index columns) : rows_(rows) {
    for (Index top = 0; top < rows; top += kBlock) {
      const auto entry = [&](Index row, Index column) {
        return top + row < rows ? entries[(top + row) * columns + column] : 0.0;
      };
      const auto is_empty = [&](Index column) {
        for (Index row = 0; row < kBlock; ++row) {
          if (entry(row, column) != 0) return false;
        }
        return true;
      };
      Index begin = 0, end = columns;
      while (begin < end && is_empty(begin)) ++begin;
      while (begin < end && is_empty(end - 1)) --end;
      blocks_.push_back({top, begin, end, values_.size()});
      for (Index column = begin; column < end; ++column) {
        for (Index row = 0; row < kBlock; ++row) values_.push_back(entry(row, column));
      }
    }
  }

  Index rows() const { return rows_; }
  Index operations() const { return (static_cast<Index>(values_.size()) + rows_) * kTile; }

  // out = this × in, on one tile.
  void multiply(CellRows<const double> in, CellRows<double> out) const {
    for (const Block& block : blocks_) apply(block, in, out, false);
  }

  // out += this × in, on one tile.
  void multiply_add(CellRows<const double> in, CellRows<double> out) const {
    for (const Block& block : blocks_) {
      if (block.begin < block.end) apply(block, in, out, true);
    }
  }

 private:
  static constexpr Index kBlock = 4;
  static constexpr Index kPackets = kLanes >= 8 ? 4 : 2;  // as many sums as fit in registers
  static_assert(kTile % (kPackets * kLanes) == 0);

  struct Block {
    Index top, begin, end;
    std::size_t offset;
  };

  void apply(const Block& block, CellRows<const double> in, CellRows<double> out, bool add) const {
    const Index height = std::min(kBlock, rows_ - block.top);
    for (Index cell = 0; cell < kTile; cell += kPackets * kLanes) {
      Packet sums[kBlock][kPackets];
      for (Index row = 0; row < kBlock; ++row) {
        for (Index p = 0; p < kPackets; ++p) {
          sums[row][p] = add && row < height ? load(out.row(block.top + row) + cell + p * kLanes)
                                             : broadcast(0);
        }
      }
      const double* value = values_.data() + block.offset;
      for (Index column = block.begin; column < block.end; ++column, value += kBlock) {
        Packet cells[kPackets];
        for (Index p = 0; p < kPackets; ++p) cells[p] = load(in.row(column) + cell + p * kLanes);
        for (Index row = 0; row < kBlock; ++row) {
          const Packet rate = broadcast(value[row]);
          for (Index p = 0; p < kPackets; ++p) sums[row][p] = pmadd(rate, cells[p], sums[row][p]);
        }
      }
      for (Index row = 0; row < kBlock; ++row) {
        for (Index p = 0; p < kPackets; ++p) {
          if (row < height) store(out.row(block.top + row) + cell + p * kLanes, sums[row][p]);
        }
      }
    }
  }

  Index rows_;
  std::vector<Block> blocks_;
  std::vector<double> values_;
};

// The greatest of the values in one row of a tile.
inline double tile_peak(const double* cells) {
  return Eigen::Map<const Eigen::Array<double, kTile, 1>>(cells).maxCoeff();
}

}  // namespace spreadrate::spatial
