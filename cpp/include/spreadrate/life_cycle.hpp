// The graph of which state can lead to which, over all year types.
#pragma once

#include <numeric>
#include <utility>
#include <vector>

#include "spreadrate/rates.hpp"

namespace spreadrate {

class LifeCycle {
 public:
  explicit LifeCycle(Index states) : n_(states), edges_(static_cast<std::size_t>(n_ * n_)) {}

  void include(const MatrixView& matrix) {
    const double* rates = matrix.data();
    unsigned char* edges = edges_.data();
    for (Index k = 0, size = n_ * n_; k < size; ++k) edges[k] |= rates[k] > 0;
  }

  // The classes of states that all lead to each other, leaving out states on no cycle (Kosaraju).
  std::vector<std::vector<Index>> classes() const {
    std::vector<Index> finished;
    std::vector<char> seen(static_cast<std::size_t>(n_));
    for (Index state = 0; state < n_; ++state) visit(state, n_, 1, seen, finished);
    std::vector<std::vector<Index>> result;
    seen.assign(seen.size(), 0);
    for (auto state = finished.rbegin(); state != finished.rend(); ++state) {
      std::vector<Index> members;
      visit(*state, 1, n_, seen, members);
      if (members.size() > 1 || (members.size() == 1 && leads(*state, *state))) {
        std::sort(members.begin(), members.end());
        result.push_back(std::move(members));
      }
    }
    return result;
  }

  // For an irreducible life cycle, each state's place in its period: all 0 unless it is cyclic.
  std::vector<Index> phases() const {
    std::vector<Index> level(static_cast<std::size_t>(n_), -1), queue{0};
    Index period = 0;
    level[0] = 0;
    for (std::size_t next = 0; next < queue.size() && period != 1; ++next) {
      const Index from = queue[next];
      for (Index to = 0; to < n_; ++to) {
        if (!leads(from, to)) continue;
        if (level[to] < 0) {
          level[to] = level[from] + 1;
          queue.push_back(to);
        }
        period = std::gcd(period, level[from] + 1 - level[to]);
      }
    }
    for (Index& each : level) each = period > 1 && each > 0 ? each % period : 0;
    return level;
  }

 private:
  bool leads(Index from, Index to) const { return edges_[to * n_ + from] != 0; }

  // Depth-first search, along or against the edges, that lists states as it finishes them.
  void visit(Index start, Index own_step, Index other_step, std::vector<char>& seen,
             std::vector<Index>& finished) const {
    if (seen[start]) return;
    seen[start] = 1;
    std::vector<std::pair<Index, Index>> path{{start, 0}};
    while (!path.empty()) {
      const Index state = path.back().first;
      Index other = path.back().second;
      while (other < n_ && (seen[other] || !edges_[state * own_step + other * other_step])) ++other;
      if (other == n_) {
        finished.push_back(state);
        path.pop_back();
      } else {
        path.back().second = other + 1;
        seen[other] = 1;
        path.emplace_back(other, 0);
      }
    }
  }

  Index n_;
  std::vector<unsigned char> edges_;  // (state next year, state now)
};

}  // namespace spreadrate
