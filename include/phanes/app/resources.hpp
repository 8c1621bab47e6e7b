#pragma once

#include "phanes/app/plan.hpp"

// What a run needs of the machine, and what the machine has.
namespace phanes::app {

mesh::Decomposition decompose(const Plan& plan, int ranks);

// At its peak, for the rank with the largest block, and with particles spread evenly.
double bytes_per_rank(const Plan& plan, const mesh::Decomposition& decomposition, int threads);

// For this node's processes together, within any limit of the batch system.
double available_bytes();

// Throws an InputError on all ranks if a node cannot hold its ranks, each of which needs this much.
void require_memory(double bytes, const std::string& subject, const mesh::Communicator& ranks);

// Unless OMP_NUM_THREADS says otherwise, a node's ranks share out its cores. Collective.
void choose_threads(const mesh::Communicator& ranks);

double peak_resident_bytes();
double cpu_seconds();

}  // namespace phanes::app
