# A portable build takes too long for the tests, so this small program is put together in the same way.
add_library(portable_sample STATIC sample.cpp)
target_link_libraries(portable_sample PRIVATE phanes::core)
target_compile_options(portable_sample PRIVATE -march=x86-64)
add_executable(portable_choice choice.cpp)
target_include_directories(portable_choice PRIVATE "${PROJECT_SOURCE_DIR}/src/portable")
target_link_libraries(portable_choice PRIVATE portable_sample phanes::core)
phanes_add_copies(portable_choice sample portable_sample)
