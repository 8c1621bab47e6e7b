# Each folder is a library, and a new file in one needs no entry here.
function(phanes_module name)
  cmake_parse_arguments(PARSE_ARGV 1 module "" "" "PUBLIC;PRIVATE")
  file(GLOB sources CONFIGURE_DEPENDS "${name}/*.cpp")
  list(FILTER sources EXCLUDE REGEX "/main\\.cpp$")
  add_library(phanes_${name} STATIC ${sources})
  add_library(phanes::${name} ALIAS phanes_${name})
  target_include_directories(phanes_${name} PUBLIC "$<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>")
  target_link_libraries(phanes_${name} PUBLIC ${module_PUBLIC} PRIVATE ${module_PRIVATE})
  set(modules ${modules} phanes_${name} PARENT_SCOPE)
endfunction()

# Sanitizers take the address of every vector in a flattened kernel, which then needs over ten minutes to compile.
set(flattened_kernels evolve/reductions.cpp chemistry/bdf.cpp chemistry/cvode.cpp chemistry/rosenbrock.cpp
  chemistry/describe.cpp chemistry/photoionized.cpp chemistry/special_rates.cpp hydro/classic_sources.cpp
  hydro/second_order_sources.cpp hydro/synchronized.cpp hydro/sweep.cpp)
if(CMAKE_CXX_FLAGS MATCHES "-fsanitize=fuzzer")  # no parser calls them
  set_source_files_properties(${flattened_kernels} PROPERTIES COMPILE_OPTIONS "-fno-sanitize=all;-O0")
elseif(CMAKE_CXX_FLAGS MATCHES "-fsanitize=" AND CMAKE_CXX_COMPILER_ID STREQUAL GNU)
  set_source_files_properties(${flattened_kernels} PROPERTIES COMPILE_OPTIONS
    "-fno-sanitize-address-use-after-scope;-fno-sanitize=null,alignment,object-size,pointer-overflow,vptr,nonnull-attribute")
endif()

phanes_module(core PUBLIC fmt::fmt hwy::hwy)
phanes_module(chemistry PUBLIC phanes::core PRIVATE SUNDIALS::cvode)

# What other codes link, as phanes::chemistry. It is shared so that they need not find its dependencies, or speak C++.
set_target_properties(phanes_core phanes_chemistry PROPERTIES POSITION_INDEPENDENT_CODE ON)
target_compile_options(phanes_chemistry PRIVATE -fno-semantic-interposition)
add_library(chemistry SHARED $<TARGET_OBJECTS:phanes_chemistry>)
target_link_libraries(chemistry PRIVATE phanes::core SUNDIALS::cvode)
target_compile_features(chemistry INTERFACE cxx_std_20)
set_target_properties(chemistry PROPERTIES OUTPUT_NAME phanes_chemistry VERSION ${PROJECT_VERSION} SOVERSION 1)
if(phanes_holds_copies)
  target_sources(chemistry PRIVATE portable/library.cpp)
  phanes_add_copies(chemistry phanes_kernels phanes_chemistry phanes_core)
endif()
if(PHANES_CHEMISTRY_ONLY)
  return()
endif()
phanes_module(config PUBLIC phanes::core PRIVATE Iconv::Iconv yaml-cpp::yaml-cpp)
phanes_module(parallel PUBLIC phanes::core MPI::MPI_CXX OpenMP::OpenMP_CXX)
phanes_module(mesh PUBLIC phanes::parallel)
phanes_module(fft PUBLIC phanes::mesh PkgConfig::FFTW)
phanes_module(amr PUBLIC phanes::mesh)
phanes_module(hydro PUBLIC phanes::amr)
phanes_module(gravity PUBLIC phanes::fft phanes::amr)
phanes_module(particles PUBLIC phanes::amr)
phanes_module(evolve PUBLIC phanes::hydro phanes::chemistry phanes::gravity phanes::particles)
phanes_module(io PUBLIC phanes::config phanes::evolve PRIVATE HDF5::HDF5 nlohmann_json::nlohmann_json)
set_source_files_properties(io/summary.cpp PROPERTIES COMPILE_DEFINITIONS
  "PHANES_VERSION=\"${PROJECT_VERSION}\";PHANES_BUILD_TYPE=\"${CMAKE_BUILD_TYPE}\";\
PHANES_COMPILER=\"${CMAKE_CXX_COMPILER_ID} ${CMAKE_CXX_COMPILER_VERSION}\"")
phanes_module(ics PUBLIC phanes::io)
phanes_module(problems PUBLIC phanes::ics)
phanes_module(analysis PUBLIC phanes::io)
phanes_module(render PUBLIC phanes::analysis PRIVATE PNG::PNG)

# Nothing refers to a problem but its own registration, so the linker must be told to keep it.
phanes_module(app PUBLIC "$<LINK_LIBRARY:WHOLE_ARCHIVE,phanes::problems>" phanes::render PRIVATE CLI11::CLI11)

# Not the kernels, whose inlining is delicate, nor the problems, which all use the same names.
set_target_properties(phanes_config phanes_evolve phanes_io phanes_ics phanes_analysis phanes_render phanes_app PROPERTIES UNITY_BUILD ${PHANES_UNITY})
set_source_files_properties(evolve/reductions.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)

add_library(phanes_main OBJECT app/main.cpp)
target_link_libraries(phanes_main PRIVATE phanes::app)
add_executable(phanes)
target_link_libraries(phanes PRIVATE phanes::app)
if(phanes_holds_copies)
  target_sources(phanes PRIVATE portable/program.cpp)
  phanes_add_copies(phanes main phanes_main ${modules})
  set_target_properties(phanes_main PROPERTIES EXCLUDE_FROM_ALL ON)
else()
  target_link_libraries(phanes PRIVATE phanes_main)
  # For the linters.
  if(phanes_can_hold_copies)
    add_library(phanes_portable OBJECT EXCLUDE_FROM_ALL portable/program.cpp portable/library.cpp)
    target_link_libraries(phanes_portable PRIVATE phanes::app)
  endif()
endif()
