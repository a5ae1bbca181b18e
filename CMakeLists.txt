cmake_minimum_required(VERSION 3.20)
project(spreadrate LANGUAGES CXX)

option(SPREADRATE_WERROR "Treat compiler warnings as errors" OFF)
set(SPREADRATE_SANITIZE "" CACHE STRING "Sanitizers to build with, such as address,undefined")
set(SPREADRATE_VARIANTS "" CACHE STRING "Instruction sets to build; by default, all that apply")

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)

find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
include(cpp/eigen.cmake)
if(SKBUILD_STATE STREQUAL "sdist")
  return()
endif()
find_package(pybind11 CONFIG REQUIRED)
find_package(Threads REQUIRED)

if(MSVC)
  set(flags_avx2 /arch:AVX2)
  set(flags_avx512 /arch:AVX512)
else()
  set(flags_avx2 -march=x86-64-v3)
  set(flags_avx512 -march=x86-64-v4)
endif()

if(NOT SPREADRATE_VARIANTS)
  include(CheckCXXCompilerFlag)
  include(CheckCXXSourceCompiles)
  set(SPREADRATE_VARIANTS baseline)
  check_cxx_source_compiles("
    #if !defined(__x86_64__) && !defined(_M_X64)
    #error
    #endif
    int main() {}" targets_x86_64)
  if(targets_x86_64)
    foreach(variant avx2 avx512)
      check_cxx_compiler_flag(${flags_${variant}} compiles_${variant})
      if(compiles_${variant})
        list(APPEND SPREADRATE_VARIANTS ${variant})
      endif()
    endforeach()
  endif()
endif()

# One module per instruction set: in a shared binary the linker would merge Eigen's templates, and
# the baseline could end up calling AVX code.
file(GLOB sources CONFIGURE_DEPENDS cpp/bindings/*.cpp)
foreach(variant IN LISTS SPREADRATE_VARIANTS)
  set(module _core_${variant})
  pybind11_add_module(${module} NO_EXTRAS ${sources})
  # Compiling Eigen and pybind11 once for each module, not for each file, is three times as quick.
  set_target_properties(${module} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
  target_include_directories(${module} PRIVATE cpp/include)
  target_include_directories(${module} SYSTEM PRIVATE ${EIGEN_HEADERS})
  target_link_libraries(${module} PRIVATE Threads::Threads)
  target_compile_definitions(${module} PRIVATE
    SPREADRATE_MODULE=${module} EIGEN_MPL2_ONLY EIGEN_DONT_PARALLELIZE)
  target_compile_options(${module} PRIVATE ${flags_${variant}})
  if(MSVC)
    target_compile_options(${module} PRIVATE /W4 /bigobj /utf-8 $<$<BOOL:${SPREADRATE_WERROR}>:/WX>)
  else()
    # Without contraction, a chain's bits do not depend on which loop happened to compute them.
    target_compile_options(${module} PRIVATE -ffp-contract=off -Wall -Wextra -Wpedantic -Wshadow
      $<$<BOOL:${SPREADRATE_WERROR}>:-Werror>)
  endif()
  if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
    # GCC warns of alignment attributes on vector types in templates, and (version 12) of
    # deliberately undefined registers in its own AVX-512 headers.
    target_compile_options(${module} PRIVATE -Wno-ignored-attributes
      $<$<STREQUAL:${variant},avx512>:-Wno-maybe-uninitialized -Wno-uninitialized>)
  endif()
  if(SPREADRATE_SANITIZE)
    target_compile_options(${module} PRIVATE -O1 -g1 -UNDEBUG -fno-omit-frame-pointer
      -fsanitize=${SPREADRATE_SANITIZE} -fno-sanitize-recover=all)
    target_link_options(${module} PRIVATE -fsanitize=${SPREADRATE_SANITIZE})
  endif()
  install(TARGETS ${module} LIBRARY DESTINATION spreadrate/engine)
endforeach()
