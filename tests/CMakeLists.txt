find_package(GTest REQUIRED)

# One program for all modules. The tests of suites named Parallel* also run on several ranks.
file(GLOB sources CONFIGURE_DEPENDS "*.cpp" "*/*_test.cpp")
add_executable(unit_tests ${sources})
set_target_properties(unit_tests PROPERTIES UNITY_BUILD ${PHANES_UNITY})
target_include_directories(unit_tests PRIVATE .)
target_link_libraries(unit_tests PRIVATE phanes::app GTest::gtest)
target_compile_options(unit_tests PRIVATE -O1)  # they compile in half the time
set_source_files_properties(ics/spectrum_table_test.cpp PROPERTIES COMPILE_DEFINITIONS "PHANES_ROOT=\"${PROJECT_SOURCE_DIR}\"")

set(modules "${sources}")
list(FILTER modules INCLUDE REGEX "_test\\.cpp$")
list(TRANSFORM modules REPLACE ".*/([^/]+)/[^/]+$" "\\1")
list(REMOVE_DUPLICATES modules)
foreach(module IN LISTS modules)
  string(SUBSTRING ${module} 0 1 initial)
  string(SUBSTRING ${module} 1 -1 rest)
  string(TOUPPER ${initial} initial)
  add_test(NAME unit.${module} COMMAND unit_tests --gtest_brief=1 "--gtest_filter=${initial}${rest}*:Parallel${initial}${rest}*")
  set_tests_properties(unit.${module} PROPERTIES ENVIRONMENT "OMP_NUM_THREADS=2;OMP_WAIT_POLICY=passive;OMPI_MCA_pml=ob1"
                       FAIL_REGULAR_EXPRESSION "] 0 tests from")
endforeach()
foreach(ranks 3 8)
  add_test(NAME unit.on_${ranks}_ranks COMMAND ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} ${ranks} $<TARGET_FILE:unit_tests>
                                               --gtest_brief=1 "--gtest_filter=Parallel*")
  set_tests_properties(unit.on_${ranks}_ranks PROPERTIES ENVIRONMENT
    "OMP_NUM_THREADS=1;OMPI_ALLOW_RUN_AS_ROOT=1;OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1;OMPI_MCA_rmaps_base_oversubscribe=1;\
PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe;OMPI_MCA_mpi_yield_when_idle=1;OMPI_MCA_pml=ob1")
endforeach()

file(GLOB scripts CONFIGURE_DEPENDS "acceptance/test_*.py")
foreach(script IN LISTS scripts)
  string(REGEX REPLACE ".*/test_(.+)\\.py$" "\\1" name "${script}")
  add_test(NAME acceptance.${name} COMMAND "${PROJECT_SOURCE_DIR}/scripts/python" -B -m pytest -q "${script}"
           WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}")
  # Tests run side by side, so a rank or a thread that waits must give up its core.
  set_tests_properties(acceptance.${name} PROPERTIES ENVIRONMENT
    "PHANES=$<TARGET_FILE:phanes>;PHANES_LIBRARY=$<TARGET_FILE:chemistry>;PHANES_MPIEXEC=${MPIEXEC_EXECUTABLE};\
OMPI_MCA_mpi_yield_when_idle=1;OMP_WAIT_POLICY=passive")
endforeach()
set_tests_properties(acceptance.adaptive PROPERTIES PROCESSORS 2)  # its ranks wait for each other thousands of times a second

foreach(parser grafic music parameters spectrum table)
  add_executable(fuzz_${parser} EXCLUDE_FROM_ALL fuzz/${parser}.cpp)
  target_link_libraries(fuzz_${parser} PRIVATE phanes::app)
  target_link_options(fuzz_${parser} PRIVATE -fsanitize=fuzzer)
endforeach()

if(phanes_can_hold_copies)
  add_subdirectory(portable)
endif()
