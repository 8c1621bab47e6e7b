#include <gtest/gtest.h>

#include "phanes/mesh/communicator.hpp"

int main(int argument_count, char** arguments) {
  const phanes::mesh::MpiRuntime mpi;
  testing::InitGoogleTest(&argument_count, arguments);
  return RUN_ALL_TESTS();
}
