#pragma once

#include "phanes/core/lanes.hpp"

namespace phanes::chemistry {

// A subcycle is one long chain of divisions, each of which waits for the last. Two vectors share that wait.
using Lanes = BasicLanes<2>;

}  // namespace phanes::chemistry
