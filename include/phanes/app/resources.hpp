#pragma once

#include "phanes/app/plan.hpp"

// What a run needs of the machine, and what the machine has.
namespace phanes::app {

// One for each level, root first, and all for the same ranks.
using Decompositions = std::vector<mesh::Decomposition>;
Decompositions decompose(const Plan& plan, int ranks);
std::vector<mesh::Grid> make_grids(const Plan& plan, const Decompositions& cuts, const mesh::Communicator& ranks);

// At its peak, for the rank with the largest block, and with particles spread evenly.
double bytes_per_rank(const Plan& plan, const Decompositions& cuts, int threads);

// For this node's processes together, within any limit of the batch system.
double available_bytes();

// Throws an InputError on all ranks if a node cannot hold its ranks, each of which needs this much.
void require_memory(double bytes, const std::string& subject, const mesh::Communicator& ranks);

// Unless OMP_NUM_THREADS says otherwise, a node's ranks share out its cores. Collective.
void choose_threads(const mesh::Communicator& ranks);

double peak_resident_bytes();
double cpu_seconds();

}  // namespace phanes::app
