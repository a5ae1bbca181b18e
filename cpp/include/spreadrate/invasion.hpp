// One run of the integrodifference model. It knows no predicted speed or profile: the window goes
// where the population is. Distances are in cells, and densities in units of the front's threshold.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>
#include <stdexcept>
#include <vector>

#include "spreadrate/crowding.hpp"
#include "spreadrate/window.hpp"

namespace spreadrate::spatial {

// The first rows of every `gather` matrix. The rest are the streams.
enum Measure : Index { kTotal, kAbundance, kCrowding, kMeasures };

// Individuals who share a kernel. A rank-1 fecundity is one stream, however many states it has.
struct Stream {
  std::size_t kernel;
  bool regulated;
};

// n' = stay n + scatter disperse(f(N) gather n)
struct SpatialYear {
  TileMatrix stay, gather, scatter;
  std::vector<Stream> streams;
};

struct SpatialModel {
  Index states;
  std::vector<SpatialYear> years;
  std::vector<LatticeKernel> kernels;
  Crowding crowding;
};

struct WindowRules {
  enum class Kind { kFixed, kGrowing, kFollowing };

  Kind kind;
  bool filled;      // the line goes on to the left like its first cell
  double depth;     // densities below exp(-depth) are dropped
  Index behind;     // cells kept behind the front by a following window
  Index max_tiles;  // the window never grows beyond this
};

class Invasion {
 public:
  static constexpr double kInfinity = std::numeric_limits<double>::infinity();

  struct Census {
    double front, rear;  // the outermost crossings of the threshold; -∞ and ∞ if there are none
    double log_total;
    // Bad years can sink the whole population below the threshold. The shoulder is then the front
    // at a share of the peak, a level that is exp(-sinking) times the threshold.
    double shoulder, sinking;
  };

  Invasion(const SpatialModel& model, const WindowRules& rules, const double* start, Index cells,
           Pacer& pacer)
      : model_(model),
        rules_(rules),
        pacer_(pacer),
        window_(start, model.states, cells),
        start_cells_(cells) {}

  // Counts the population, and those whom `year` will move. Call this before each advance.
  Census take_census(const SpatialYear& year) {
    gather(year);
    if (rescale()) gather(year);
    const double* total = line(kTotal);
    const double sum = std::accumulate(total, total + cells(), 0.0);
    if (!std::isfinite(sum)) throw std::overflow_error("the population overflowed in one year");
    const double level = threshold(), front = crossing(1, level);
    census_ = {front, crossing(-1, level), std::log(sum) + exponent_ * kLog2, front, 0};
    const double lower = kShoulder * greatest(kAbundance);
    if (lower > 0 && lower < level) {
      census_.shoulder = crossing(1, lower);
      census_.sinking = -exponent_ * kLog2 - std::log(lower);
    }
    return census_;
  }

  void advance(const SpatialYear& year) {
    regulate(year);
    const TileRange next = next_range(year);
    arrivals_.resize(std::max<std::size_t>(year.streams.size(), 1) *
                     static_cast<std::size_t>(next.cells()));
    Index row = 0;
    for (const Stream& stream : year.streams) {
      model_.kernels[stream.kernel].disperse(source(kMeasures + row), next,
                                             arrivals_.data() + row * next.cells(), pacer_);
      ++row;
    }
    window_.move_to(next);
    for (Index tile = next.begin; tile < next.end; ++tile) {
      window_.replace(tile, [&](CellRows<const double> before, CellRows<double> after) {
        year.stay.multiply(before, after);
        year.scatter.multiply_add({arrivals_.data() + (tile - next.begin) * kTile, next.cells()},
                                  after);
      });
      pacer_.after(year.stay.operations() + year.scatter.operations());
    }
    if (rules_.kind == WindowRules::Kind::kFixed) window_.clear_from(start_cells_);
    while (extend_behind_to_ < window_.range().begin && has_room()) window_.extend_behind();
  }

  // The abundance at the last census, followed by the density of each state if they are wanted.
  std::vector<double> profile(bool with_states) {
    std::vector<double> rows(line(kAbundance), line(kAbundance) + cells());
    for (Index state = 0; with_states && state < model_.states; ++state) {
      for (Index tile = range().begin; tile < range().end; ++tile) {
        const double* densities = window_.read(tile).row(state);
        rows.insert(rows.end(), densities, densities + kTile);
      }
    }
    return rows;
  }

  TileRange range() const { return window_.range(); }
  double exponent() const { return exponent_; }  // true densities are 2^exponent times ours
  bool was_cut_short() const { return cut_short_; }

 private:
  // Densities stay between these powers of 2, which leaves room for a year's growth.
  static constexpr int kHighest = 900, kRescaled = 850, kLowest = -100;
  static constexpr double kSmallest = 1e-300, kShoulder = 0.1, kLog2 = 0.6931471805599453;

  Index cells() const { return range().cells(); }
  bool has_room() const { return range().tiles() < rules_.max_tiles; }
  double* line(Index row) { return lines_.data() + row * cells(); }
  double* peaks(Index row) { return peaks_.data() + row * range().tiles(); }
  double threshold() const { return std::exp2(-exponent_); }

  Source source(Index row) {
    return {range(), line(row), peaks(row), rules_.filled ? line(row)[0] : 0.0};
  }

  void find_peaks(Index row) {
    for (Index i = 0; i < range().tiles(); ++i) peaks(row)[i] = tile_peak(line(row) + i * kTile);
  }

  double greatest(Index row) {
    find_peaks(row);
    return *std::max_element(peaks(row), peaks(row) + range().tiles());
  }

  void gather(const SpatialYear& year) {
    lines_.resize(static_cast<std::size_t>(year.gather.rows() * cells()));
    peaks_.resize(lines_.size() / kTile);
    for (Index i = 0; i < range().tiles(); ++i) {
      year.gather.multiply(window_.read(range().begin + i), {line(0) + i * kTile, cells()});
      pacer_.after(year.gather.operations());
    }
    peak_ = greatest(kTotal);
  }

  // Powers of 2 change no digits.
  bool rescale() {
    if (!(peak_ > 0 && peak_ < kInfinity)) return false;
    const int power = std::ilogb(peak_);
    if (power >= kLowest && power <= kHighest) return false;
    const int shift = power > 0 ? power - kRescaled : power;
    window_.scale(std::ldexp(1.0, -shift));
    exponent_ += shift;
    return true;
  }

  // The outermost place, towards `side`, with abundance at `level`. Between cells the
  // profile is taken to be exponential. It is infinitely far if doubles cannot span the profile.
  double crossing(Index side, double level) {
    const double far = static_cast<double>(side) * kInfinity;
    if (exponent_ > kRescaled) return far;
    const double* abundance = line(kAbundance);
    const Index count = cells(), outermost = side > 0 ? count - 1 : 0;
    for (Index cell = outermost; cell >= 0 && cell < count; cell -= side) {
      const double inner = abundance[cell];
      if (inner < level) continue;
      const double outer = cell == outermost ? 0.0 : abundance[cell + side];
      const double share =
          outer > 0 ? std::log(inner / level) / (std::log(inner) - std::log(outer)) : 0.5;
      return static_cast<double>(range().begin * kTile + cell) + static_cast<double>(side) * share;
    }
    return -far;
  }

  void regulate(const SpatialYear& year) {
    const Index count = cells();
    double* factors = line(kCrowding);
    if (model_.crowding.kind != Crowding::Kind::kNone) {
      const double unit = std::exp2(std::min(exponent_, 1000.0));
      for (Index i = 0; i < count; ++i) factors[i] = std::min(factors[i] * unit, 1e300);
      model_.crowding.to_factors(factors, count);
      pacer_.after(16 * count);
    }
    Index row = kMeasures;
    for (const Stream& stream : year.streams) {
      double* movers = line(row);
      if (stream.regulated)
        std::transform(movers, movers + count, factors, movers, std::multiplies<>());
      find_peaks(row++);
      pacer_.after(count);
    }
  }

  // Where residents or arrivals may be above the floor next year.
  TileRange occupied_range(const SpatialYear& year) {
    const double floor =
        std::max(std::min(threshold(), peak_) * std::exp(-rules_.depth), kSmallest);
    const TileRange now = range();
    TileRange occupied{now.end, now.begin};
    const auto include = [&](Index first, Index last) {
      occupied = {std::min(occupied.begin, first), std::max(occupied.end, last + 1)};
    };
    for (Index tile = now.begin; tile < now.end; ++tile) {
      if (peaks(kTotal)[tile - now.begin] > floor) include(tile, tile);
      Index row = kMeasures;
      for (const Stream& stream : year.streams) {
        const double movers = peaks(row++)[tile - now.begin];
        if (!(movers > floor)) continue;
        const LatticeKernel& kernel = model_.kernels[stream.kernel];
        const Index left = rules_.filled ? 0 : kernel.reach(floor / movers, false);
        include(tile_of(tile * kTile - left),
                tile_of((tile + 1) * kTile - 1 + kernel.reach(floor / movers, true)));
      }
      pacer_.after(64 * row);
    }
    return occupied.tiles() > 0 ? occupied : now;
  }

  // The first tile that a following window needs: so far behind the front, or so much denser than
  // it, that nothing beyond can matter.
  Index first_needed() {
    const double ceiling = threshold() * std::exp(rules_.depth);
    Index first = tile_of(static_cast<Index>(census_.front) - rules_.behind);
    for (Index tile = range().begin; tile < range().end; ++tile) {
      if (peaks(kTotal)[tile - range().begin] > ceiling) first = std::max(first, tile);
    }
    return std::min(first, tile_of(static_cast<Index>(census_.front)) - 1);
  }

  TileRange next_range(const SpatialYear& year) {
    if (rules_.kind == WindowRules::Kind::kFixed) return range();
    TileRange next = occupied_range(year);
    if (rules_.filled) next.begin = range().begin;
    extend_behind_to_ = std::numeric_limits<Index>::max();
    if (std::isfinite(census_.front)) {
      const Index first = first_needed();
      if (rules_.kind == WindowRules::Kind::kFollowing && first > next.begin) {
        // Until the rear is cut, its first cell is empty, and the line is not filled.
        rules_.filled = rules_.filled || first > range().begin;
        next.begin = std::min(first, next.end - 1);
      }
      if (rules_.filled) extend_behind_to_ = first + 1;  // for a front that retreats
    }
    if (next.tiles() > rules_.max_tiles) {
      cut_short_ = true;
      const Index spare = rules_.max_tiles - range().tiles();
      next.begin = std::max(next.begin, range().begin - spare / 2);
      next.end = std::min(next.end, next.begin + rules_.max_tiles);
    }
    return next;
  }

  const SpatialModel& model_;
  WindowRules rules_;
  Pacer& pacer_;
  Window window_;
  Index start_cells_;
  Buffer lines_, peaks_, arrivals_;  // (row, cell), (row, tile) and (stream, cell)
  Census census_{};
  double peak_ = 0, exponent_ = 0;
  Index extend_behind_to_ = std::numeric_limits<Index>::max();
  bool cut_short_ = false;
};

}  // namespace spreadrate::spatial
