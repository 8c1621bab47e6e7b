cmake_minimum_required(VERSION 3.25)
project(Phanes VERSION 0.1.0 LANGUAGES C CXX)  # without C, FindHDF5 settles for the serial library

option(PHANES_NATIVE "Tune for the machine that builds" ON)
option(PHANES_TESTS "Build the tests" ON)
option(PHANES_BENCHMARKS "Build the benchmarks" ON)
option(PHANES_WARNINGS_AS_ERRORS "Fail on a compiler warning" OFF)

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}")

include(GNUInstallDirs)
include(src/dependencies.cmake)
include(src/flags.cmake)
add_subdirectory(src)

if(PHANES_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
if(PHANES_BENCHMARKS)
  add_subdirectory(benchmarks)
endif()
