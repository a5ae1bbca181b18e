// A weighted sum of the year types' kernels. With many independent year types, a pass over them
// all costs far more than one over their sum.
#pragma once

#include "spreadrate/transformed.hpp"
#include "spreadrate/year_law.hpp"

namespace spreadrate {

class SummedYears {
 public:
  static bool pays_for(const Transformed& kernels, const YearLaw& law) {
    return law.context_count() == 1 && law.year_count() > 8 &&
           law.year_count() * kernels.cost() > 2 * kernels.states * kernels.states;
  }

  explicit SummedYears(const Transformed& kernels)
      : kernels_(kernels), transposed_(zero_vectors(kernels.states, kernels.states)) {}

  void add(Index year, double weight) {
    kernels_.values[kBackward][year].add_to(transposed_, weight);
  }

  // The sum, as the kernel of a single year type.
  Transformed as_one_year(Pacer& pacer) const {
    const Index n = kernels_.states;
    // The columns of the transposed sum are the rows that a MatrixView expects.
    const Eigen::MatrixXd rows = transposed_.topRows(n);
    const Rates rates(MatrixView(rows.data(), n, n), false, false);
    return Demography(n, {rates}, {{Term{0, 0}}}).at({Mgf{}}, pacer);
  }

 private:
  const Transformed& kernels_;
  Vectors transposed_;
};

}  // namespace spreadrate
