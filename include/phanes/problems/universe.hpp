#pragma once

#include "phanes/problems/problem.hpp"

// What the problems with expansion have in common.
namespace phanes::problems {

Cosmology read_cosmology(Config& config);

// Says which of gas and dark matter there are, and how warm the gas is.
InitialState expanding_state(Config& config, const Context& context);

}  // namespace phanes::problems
