#pragma once

#include <string>

#include "phanes/parallel/communicator.hpp"

// What the machine has, and what this process has used of it.
namespace phanes::parallel {

inline constexpr double program_bytes = 40 << 20;  // libraries, MPI and tables

// The memory free for this node's processes together, within any limit of the batch system.
double available_bytes();

// This rank's share of that, or what its own limit leaves it. Collective.
double memory_per_rank(const Communicator& ranks);

// Throws an InputError on all ranks if a node cannot hold its ranks, each of which needs this much.
void require_memory(double bytes, const std::string& subject, const Communicator& ranks);

// Unless OMP_NUM_THREADS says otherwise, ranks share out the CPUs that they are allowed to run on. Collective.
void choose_threads(const Communicator& ranks);

double peak_resident_bytes();
double cpu_seconds();

}  // namespace phanes::parallel
