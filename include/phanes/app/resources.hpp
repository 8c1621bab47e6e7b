#pragma once

#include "phanes/app/start.hpp"

// What a run needs of the machine.
namespace phanes::app {

// An upper bound on the peak, for the rank with the largest block, and with particles spread evenly.
double bytes_per_rank(const Plan& plan, const Decompositions& cuts, int threads);

}  // namespace phanes::app
