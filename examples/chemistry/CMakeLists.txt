cmake_minimum_required(VERSION 3.25)
project(Minihalo LANGUAGES C CXX)

find_package(phanes REQUIRED)

add_executable(minihalo_c minihalo.c)
target_link_libraries(minihalo_c PRIVATE phanes::chemistry)

add_executable(minihalo_cpp minihalo.cpp)
target_link_libraries(minihalo_cpp PRIVATE phanes::chemistry)
