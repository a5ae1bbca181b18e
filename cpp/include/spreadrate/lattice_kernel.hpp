// Dispersal between cells. Only positive terms are ever added, so that the leading edge keeps its
// relative accuracy; the rounding noise of a Fourier transform would grow like a population.
#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>
#include <vector>

#include "spreadrate/parallel.hpp"
#include "spreadrate/tile_matrix.hpp"

namespace spreadrate::spatial {

// The tiles from `begin` up to `end`. Tile 0 starts at cell 0.
struct TileRange {
  Index begin, end;
  Index tiles() const { return end - begin; }
  Index cells() const { return tiles() * kTile; }
};

inline Index tile_of(Index cell) { return (cell >= 0 ? cell : cell - kTile + 1) / kTile; }

// Those about to disperse.
struct Source {
  TileRange range;
  const double* cells;
  const double* peaks;  // of each tile
  double behind;        // the density in every cell to the left of the range
};

class LatticeKernel {
 public:
  // taps[radius + j] is the chance of moving j cells. With a positive `ratio` there are three taps,
  // and the chances go on falling by that ratio on both sides: a Laplace kernel.
  LatticeKernel(const double* taps, Index radius, double ratio)
      : radius_(radius),
        ratio_(ratio),
        tile_radius_((radius + kTile - 1) / kTile),
        taps_(static_cast<std::size_t>(2 * (tile_radius_ + 1) * kTile + 1)),
        rightward_(static_cast<std::size_t>(2 * radius + 1)),
        leftward_(rightward_.size()) {
    const Index count = 2 * radius + 1;
    std::copy_n(taps, count, taps_.data() + (tile_radius_ + 1) * kTile - radius);
    std::partial_sum(std::make_reverse_iterator(taps + count), std::make_reverse_iterator(taps),
                     rightward_.rbegin());
    std::partial_sum(taps, taps + count, leftward_.rbegin());
    for (Index apart = -tile_radius_; apart <= tile_radius_; ++apart) {
      const double* middle = centre() + apart * kTile;
      tile_chances_.push_back(std::accumulate(middle - kTile + 1, middle + kTile, 0.0));
    }
  }

  // The most cells that a share above `share` moves to the right, or to the left.
  Index reach(double share, bool right) const {
    if (ratio_ > 0) {
      const double cells = std::log(std::max(share, 1e-307)) / std::log(ratio_);
      return static_cast<Index>(std::clamp(cells + 1, 0.0, 1e12));
    }
    const std::vector<double>& tail = right ? rightward_ : leftward_;
    const auto beyond = std::lower_bound(tail.begin(), tail.end(), share, std::greater<>());
    return std::max<Index>(beyond - tail.begin() - 1 - radius_, 0);
  }

  // Writes those who arrive in `range`.
  void disperse(const Source& source, TileRange range, double* out, Pacer& pacer) const {
    if (ratio_ > 0 || radius_ == 0) {
      filter(source, range, out);
      pacer.after(16 * (source.range.cells() + range.cells()));
      return;
    }
    for (Index tile = range.begin; tile < range.end; ++tile) {
      pacer.after(sum_into(source, tile, out + (tile - range.begin) * kTile));
    }
  }

 private:
  // A tile of sources is skipped if it could not change the last bit of any sum.
  static constexpr double kNegligible = 1e-17;

  const double* centre() const { return taps_.data() + (tile_radius_ + 1) * kTile; }

  // Geometric tails are a recursion in each direction, with no truncation.
  void filter(const Source& source, TileRange range, double* out) const {
    const Index offset = (source.range.begin - range.begin) * kTile;
    const Index sources = source.range.cells(), cells = range.cells();
    const auto at = [&](Index cell) {
      if (cell < offset) return source.behind;
      return cell - offset < sources ? source.cells[cell - offset] : 0.0;
    };
    const double stay = centre()[0], step = centre()[1], ratio = ratio_;
    double carried = source.behind / (1 - ratio);
    for (Index cell = std::min<Index>(offset, 0); cell < cells; ++cell) {
      const double here = at(cell);
      if (cell >= 0) out[cell] = stay * here + step * carried;
      carried = ratio * carried + here;
    }
    if (radius_ == 0) return;
    carried = 0;
    for (Index cell = offset + sources - 1; cell >= 0; --cell) {
      if (cell < cells) out[cell] += step * carried;
      carried = ratio * carried + at(cell);
    }
  }

  // Direct sums for one tile, nearest sources first. Returns the work done.
  Index sum_into(const Source& source, Index tile, double* out) const {
    for (Index cell = 0; cell < kTile; ++cell) {
      const Index shortest = (tile - source.range.begin) * kTile + cell + 1;
      const Index index = std::max<Index>(shortest + radius_, 0);
      out[cell] = shortest > radius_ ? 0.0 : source.behind * rightward_.data()[index];
    }
    Index work = kTile;
    double least = 0;
    const auto add = [&](Index from) {
      const Index index = from - source.range.begin, apart = tile - from;
      if (source.peaks[index] * tile_chances_.data()[apart + tile_radius_] <= least) return;
      least = kNegligible * add_tile(source.cells + index * kTile, centre() + apart * kTile, out);
      work += kTile * kTile;
    };
    const Index first = std::max(source.range.begin, tile - tile_radius_);
    const Index last = std::min(source.range.end - 1, tile + tile_radius_);
    for (Index from = std::min(tile, last); from >= first; --from) add(from);
    for (Index from = std::max(tile + 1, first); from <= last; ++from) add(from);
    return work + 2 * std::max<Index>(last - first, 0);
  }

  // out[j] += Σ cells[i] taps[j - i]. Returns the least of the results.
  static double add_tile(const double* cells, const double* taps, double* out) {
    constexpr Index kPackets = std::min<Index>(kTile / kLanes, 8);
    Packet least = broadcast(HUGE_VAL);
    for (Index j = 0; j < kTile; j += kPackets * kLanes) {
      Packet sums[kPackets];
      for (Index p = 0; p < kPackets; ++p) sums[p] = load(out + j + p * kLanes);
      for (Index i = 0; i < kTile; ++i) {
        const Packet density = broadcast(cells[i]);
        for (Index p = 0; p < kPackets; ++p) {
          sums[p] = pmadd(density, load(taps + j + p * kLanes - i), sums[p]);
        }
      }
      for (Index p = 0; p < kPackets; ++p) {
        store(out + j + p * kLanes, sums[p]);
        least = pmin(least, sums[p]);
      }
    }
    return min_of(least);
  }

  Index radius_;
  double ratio_;
  Index tile_radius_;
  std::vector<double> taps_;                  // padded with zeros to whole tiles
  std::vector<double> rightward_, leftward_;  // [radius + j]: the chance of j or more cells
  std::vector<double> tile_chances_;          // bounds on what one tile sends to another
};

}  // namespace spreadrate::spatial
