// What the bindings share: strict array types, shape checks, and running without the GIL.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

#include <cstdint>
#include <initializer_list>
#include <string>

#include "spreadrate/parallel.hpp"

namespace spreadrate::bindings {

namespace py = pybind11;

inline void require(bool condition, const char* message) {
  if (!condition) throw py::value_error(message);
}

inline constexpr py::ssize_t kAnyLength = -1;

// A view of a C-contiguous, aligned array of exactly this type and shape. Nothing is converted.
template <typename Scalar>
py::array_t<Scalar> checked(const py::handle& object, const char* name,
                            std::initializer_list<py::ssize_t> shape) {
  if (!py::array_t<Scalar, py::array::c_style>::check_(object)) {
    throw py::type_error(std::string(name) + " must be a C-contiguous array of the right type");
  }
  auto array = py::reinterpret_borrow<py::array_t<Scalar>>(object);
  const void* data = static_cast<const py::array&>(array).data();
  bool fits = array.ndim() == static_cast<py::ssize_t>(shape.size()) &&
              reinterpret_cast<std::uintptr_t>(data) % alignof(Scalar) == 0;
  py::ssize_t axis = 0;
  for (const py::ssize_t length : shape) {
    fits = fits && (length == kAnyLength || array.shape(axis) == length);
    ++axis;
  }
  if (!fits) throw py::value_error(std::string(name) + " has the wrong shape or alignment");
  return array;
}

// Calls work(interrupt) without the GIL. Ctrl-C ends it with KeyboardInterrupt.
template <typename Work>
auto without_gil(Work&& work) {
  Interrupt interrupt([] {
    const py::gil_scoped_acquire gil;
    if (PyErr_CheckSignals() != 0) throw py::error_already_set();
  });
  const py::gil_scoped_release release;
  return work(interrupt);
}

// Each file of bindings adds its functions to the module by defining one static Registration.
// The files are compiled as one, so their private names must differ.
class Registration {
 public:
  using Bind = void (*)(py::module_&);
  explicit Registration(Bind bind) { all().push_back(bind); }

  static std::vector<Bind>& all() {
    static std::vector<Bind> binds;
    return binds;
  }
};

}  // namespace spreadrate::bindings
