// The extension module. It is built once for each instruction set, as SPREADRATE_MODULE.
#include <pybind11/stl.h>

#include <string>
#include <vector>

#include "common.hpp"
#include "spreadrate/processor.hpp"

PYBIND11_MODULE(SPREADRATE_MODULE, module) {
  module.attr("lanes") = spreadrate::kLanes;
  module.def("supported_variants", &spreadrate::supported_variants);
  for (const auto bind : spreadrate::bindings::Registration::all()) bind(module);
}
