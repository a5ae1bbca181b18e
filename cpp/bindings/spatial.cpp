// The spatial simulator. engine/spatial.py describes the arguments.
#include <algorithm>
#include <atomic>
#include <chrono>
#include <cmath>
#include <cstdint>
#include <thread>
#include <vector>

#include "common.hpp"
#include "spreadrate/invasion.hpp"

namespace spreadrate::bindings {
namespace {

using namespace spatial;

// An array of finite numbers, 0 or more.
py::array_t<double> checked_rates(const py::handle& object, const char* name,
                                  std::initializer_list<py::ssize_t> shape) {
  auto array = checked<double>(object, name, shape);
  require(std::all_of(array.data(), array.data() + array.size(),
                      [](double value) { return value >= 0 && std::isfinite(value); }),
          "rates, chances and densities must be finite, and 0 or more");
  return array;
}

std::vector<std::size_t> checked_indices(const py::array_t<std::int64_t>& array,
                                         std::size_t count) {
  std::vector<std::size_t> indices(array.data(), array.data() + array.size());
  require(std::all_of(indices.begin(), indices.end(), [&](std::size_t i) { return i < count; }),
          "an index is out of range");
  return indices;
}

py::tuple checked_tuple(const py::handle& object, std::size_t size) {
  if (!py::isinstance<py::tuple>(object) || py::len(object) != size) {
    throw py::type_error("expected a tuple of length " + std::to_string(size));
  }
  return py::reinterpret_borrow<py::tuple>(object);
}

LatticeKernel read_kernel(const py::tuple& parts) {
  const auto taps = checked_rates(parts[0], "taps", {kAnyLength});
  const double ratio = py::float_(parts[1]);
  require(taps.size() % 2 == 1, "there must be an odd number of taps");
  require(ratio == 0 || (ratio > 0 && ratio < 1 && taps.size() == 3),
          "a ratio must be below 1, and come with three taps");
  return {taps.data(), taps.size() / 2, ratio};
}

SpatialYear read_year(const py::tuple& parts, const SpatialModel& model) {
  const Index states = model.states;
  const auto kernels = checked<std::int64_t>(parts[3], "kernels", {kAnyLength});
  const Index count = kernels.size();
  const auto regulated = checked<std::int64_t>(parts[4], "regulated", {count});
  const auto matrix = [&](std::size_t part, const char* name, Index rows, Index columns) {
    return TileMatrix(checked_rates(parts[part], name, {rows, columns}).data(), rows, columns);
  };
  SpatialYear year{matrix(0, "stay", states, states),
                   matrix(1, "gather", kMeasures + count, states),
                   matrix(2, "scatter", states, count),
                   {}};
  const std::int64_t* flag = regulated.data();
  for (const std::size_t kernel : checked_indices(kernels, model.kernels.size())) {
    year.streams.push_back({kernel, *flag++ != 0});
  }
  return year;
}

// The result refers to `function`, which must outlive it.
Crowding read_crowding(int kind, double scale, double threshold, const py::object& function) {
  require(kind >= 0 && kind <= static_cast<int>(Crowding::Kind::kFunction), "unknown crowding");
  require(scale > 0 && threshold > 0, "the scale and threshold of crowding must be positive");
  const auto call = [&function](double* densities, Index count) {
    const py::gil_scoped_acquire gil;
    const auto factors =
        checked_rates(function(py::array_t<double>(count, densities)), "factors", {count});
    std::copy_n(factors.data(), count, densities);
  };
  return {static_cast<Crowding::Kind>(kind), scale, threshold, call};
}

// Counts years on every thread, and reports them from the calling one.
class YearCounter {
 public:
  explicit YearCounter(const py::object& report) : report_(report), wanted_(!report.is_none()) {}

  void add_one() {
    if (!wanted_) return;
    const Index done = ++done_;
    if (std::this_thread::get_id() != caller_ || Clock::now() < next_report_) return;
    next_report_ = Clock::now() + 2 * Interrupt::kInterval;
    const py::gil_scoped_acquire gil;
    report_(done);
  }

 private:
  using Clock = std::chrono::steady_clock;
  const py::object& report_;
  bool wanted_;
  std::thread::id caller_ = std::this_thread::get_id();
  Clock::time_point next_report_ = Clock::now();
  std::atomic<Index> done_{0};
};

struct Profile {
  TileRange range;
  double exponent;
  std::vector<double> rows;
};

py::tuple invade(const py::list& years, const py::list& kernels, int crowding, double scale,
                 double allee_threshold, const py::object& function, const py::object& start_object,
                 const py::object& sequences_object, int window, bool filled, double depth,
                 Index behind, Index max_cells, const py::object& snapshots_object,
                 bool with_states, Index threads, const py::object& progress) {
  const auto start = checked_rates(start_object, "start", {kAnyLength, kAnyLength});
  const Index cells = start.shape(1);
  require(start.size() > 0 && !years.empty(), "there must be states, cells and year types");
  SpatialModel model{
      start.shape(0), {}, {}, read_crowding(crowding, scale, allee_threshold, function)};
  for (const auto kernel : kernels) model.kernels.push_back(read_kernel(checked_tuple(kernel, 2)));
  for (const auto year : years) model.years.push_back(read_year(checked_tuple(year, 5), model));

  constexpr Index kMostCells = Index{1} << 30;
  require(window >= 0 && window <= static_cast<int>(WindowRules::Kind::kFollowing),
          "unknown window");
  require(depth > 0 && depth < 700, "depth must be between 0 and 700");
  require(behind >= 0 && behind <= kMostCells && cells <= max_cells && max_cells <= kMostCells,
          "the window's lengths are out of range");
  require(threads >= 1, "threads must be 1 or more");
  const WindowRules rules{static_cast<WindowRules::Kind>(window), filled, depth, behind,
                          tile_of(max_cells - 1) + 1};

  // Inputs are copied, because another Python thread could change them while we run.
  const auto drawn = checked<std::int64_t>(sequences_object, "sequences", {kAnyLength, kAnyLength});
  const Index replicates = drawn.shape(0), length = drawn.shape(1);
  const auto sequences = checked_indices(drawn, model.years.size());
  const auto snapshots =
      checked_indices(checked<std::int64_t>(snapshots_object, "snapshots", {length + 1}), 2);
  const std::vector<double> densities(start.data(), start.data() + start.size());

  constexpr Index kColumns = 5;
  py::array_t<double> censuses({replicates, length + 1, kColumns});
  py::array_t<std::int64_t> windows({replicates, Index{2}});
  double* const census_data = censuses.mutable_data();
  std::int64_t* const window_data = windows.mutable_data();
  std::vector<Profile> profiles;
  YearCounter counter(progress);

  without_gil([&](Interrupt& interrupt) {
    parallel_for(replicates, threads, interrupt, [&](Index replicate) {
      interrupt.check();
      Pacer pacer(interrupt);
      Invasion invasion(model, rules, densities.data(), cells, pacer);
      Index widest = 0;
      for (Index t = 0; t <= length; ++t) {
        const SpatialYear& year =
            model.years[t < length ? sequences.data()[replicate * length + t] : 0];
        const Invasion::Census census = invasion.take_census(year);
        const double record[kColumns] = {census.front, census.rear, census.log_total,
                                         census.shoulder, census.sinking};
        std::copy_n(record, kColumns, census_data + kColumns * (replicate * (length + 1) + t));
        widest = std::max(widest, invasion.range().cells());
        if (replicate == 0 && snapshots.data()[t] != 0) {
          profiles.push_back(
              {invasion.range(), invasion.exponent(), invasion.profile(with_states)});
        }
        if (t == length) break;
        invasion.advance(year);
        counter.add_one();
      }
      window_data[2 * replicate] = widest;
      window_data[2 * replicate + 1] = invasion.was_cut_short();
    });
  });

  py::list pictures;
  for (Profile& profile : profiles) {
    const Index rows = with_states ? 1 + model.states : 1;
    pictures.append(
        py::make_tuple(profile.range.begin * kTile, profile.exponent,
                       py::array_t<double>({rows, profile.range.cells()}, profile.rows.data())));
    profile.rows = std::vector<double>();
  }
  return py::make_tuple(censuses, windows, pictures);
}

const Registration spatial_bindings([](py::module_& module) {
  module.def("invade", &invade, py::kw_only(), py::arg("years"), py::arg("kernels"),
             py::arg("crowding"), py::arg("scale"), py::arg("allee_threshold"), py::arg("function"),
             py::arg("start"), py::arg("sequences"), py::arg("window"), py::arg("filled"),
             py::arg("depth"), py::arg("behind"), py::arg("max_cells"), py::arg("snapshots"),
             py::arg("with_states"), py::arg("threads"), py::arg("progress"));
});

}  // namespace
}  // namespace spreadrate::bindings
