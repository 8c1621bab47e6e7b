#pragma once

#include "phanes/app/plan.hpp"
#include "phanes/evolve/integrator.hpp"

// From a plan to the grids and the state with which a job starts.
namespace phanes::app {

// There is one for each grid, root first. The static grids all have the same ranks.
using Decompositions = std::vector<mesh::Decomposition>;
Decompositions decompose(const Plan& plan, int ranks, int ranks_per_node);
amr::Tree make_tree(const Plan& plan, const Decompositions& cuts, const parallel::Communicator& ranks);

// The state at the start of a plan. Collective.
evolve::State initial_state(const Plan& plan, amr::Tree tree, std::vector<std::string>& notes);

// The state that `read` takes from a checkpoint, with the redshifts of reionization that a fresh run would have. Unless
// those are a file's, it makes the initial conditions once more. Collective.
evolve::State with_new_patches(const Plan& plan, const Decompositions& cuts, amr::Tree tree,
                               const std::function<evolve::State(amr::Tree)>& read);

}  // namespace phanes::app
