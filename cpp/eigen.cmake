# Sets EIGEN_HEADERS. A source package carries the headers; a checkout takes the pinned ones from
# the cmeel-eigen build requirement, and copies them in when it makes a source package.
set(vendored_eigen "${PROJECT_SOURCE_DIR}/cpp/third_party/eigen")

if(EXISTS "${PROJECT_SOURCE_DIR}/PKG-INFO")
  set(EIGEN_HEADERS "${vendored_eigen}")
else()
  execute_process(
    COMMAND "${Python_EXECUTABLE}" -c "from importlib.metadata import distribution as d; \
print(d('cmeel-eigen').locate_file('cmeel.prefix/include/eigen3').as_posix())"
    OUTPUT_VARIABLE EIGEN_HEADERS
    OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
endif()

if(NOT EXISTS "${EIGEN_HEADERS}/Eigen/Core")
  message(FATAL_ERROR "Eigen's headers were not found. Build with pip, which fetches them, or "
                      "run: pip install cmeel-eigen==3.4.1")
endif()

if(SKBUILD_STATE STREQUAL "sdist" AND NOT EIGEN_HEADERS STREQUAL vendored_eigen)
  file(REMOVE_RECURSE "${vendored_eigen}")
  # Only the Core module is used. Leaving out the rest also leaves out Eigen's LGPL parts.
  file(COPY "${EIGEN_HEADERS}/Eigen/Core" DESTINATION "${vendored_eigen}/Eigen")
  file(COPY "${EIGEN_HEADERS}/Eigen/src/Core" "${EIGEN_HEADERS}/Eigen/src/plugins"
       DESTINATION "${vendored_eigen}/Eigen/src")
endif()
