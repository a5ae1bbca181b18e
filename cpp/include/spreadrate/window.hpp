// The stretch of the line that is held in memory: tiles of (state, cell) densities.
#pragma once

#include <algorithm>
#include <deque>
#include <utility>

#include "spreadrate/lattice_kernel.hpp"

namespace spreadrate::spatial {

class Window {
 public:
  // `start` is row-major, (state, cell). Its first cell is cell 0.
  Window(const double* start, Index states, Index cells)
      : states_(states), spare_(static_cast<std::size_t>(states * kTile)) {
    move_to({0, tile_of(cells - 1) + 1});
    for (Index state = 0; state < states; ++state) {
      for (Index cell = 0; cell < cells; ++cell) {
        tile(cell / kTile).row(state)[cell % kTile] = start[state * cells + cell];
      }
    }
  }

  TileRange range() const { return {begin_, begin_ + static_cast<Index>(tiles_.size())}; }
  CellRows<double> tile(Index index) { return {buffer(index).data(), kTile}; }
  CellRows<const double> read(Index index) { return {buffer(index).data(), kTile}; }

  // Drops the tiles outside `wanted`, and adds empty ones.
  void move_to(TileRange wanted) {
    for (; !tiles_.empty() && begin_ < wanted.begin; ++begin_) tiles_.pop_front();
    while (!tiles_.empty() && range().end > wanted.end) tiles_.pop_back();
    if (tiles_.empty()) begin_ = wanted.begin;
    for (; begin_ > wanted.begin; --begin_) tiles_.emplace_front(spare_.size());
    while (range().end < wanted.end) tiles_.emplace_back(spare_.size());
  }

  // Adds a tile on the left in which every cell is like the first.
  void extend_behind() {
    move_to({begin_ - 1, range().end});
    for (Index state = 0; state < states_; ++state) {
      std::fill_n(tile(begin_).row(state), kTile, read(begin_ + 1).row(state)[0]);
    }
  }

  // Replaces a tile by what update(old, new) writes.
  template <typename Update>
  void replace(Index index, Update&& update) {
    update(read(index), CellRows<double>{spare_.data(), kTile});
    std::swap(buffer(index), spare_);
  }

  // Empties the cells of the last tile from `cell` on.
  void clear_from(Index cell) {
    const Index last = range().end - 1, kept = cell - last * kTile;
    for (Index state = 0; state < states_; ++state) {
      std::fill_n(tile(last).row(state) + kept, kTile - kept, 0.0);
    }
  }

  void scale(double factor) {
    for (Buffer& each : tiles_) {
      for (double& density : each) density *= factor;
    }
  }

 private:
  Buffer& buffer(Index index) { return tiles_[static_cast<std::size_t>(index - begin_)]; }

  Index states_;
  Index begin_ = 0;
  std::deque<Buffer> tiles_;
  Buffer spare_;
};

}  // namespace spreadrate::spatial
