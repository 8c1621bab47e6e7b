#pragma once

#include "phanes/core/lanes.hpp"

namespace phanes::chemistry {

// A subcycle is one long chain of divisions, each of which waits for the last. Two vectors share that wait.
using Lanes = BasicLanes<2>;

inline double& lane_of(Lanes& values, Index lane) { return reinterpret_cast<double*>(&values)[lane]; }
inline double lane_of(const Lanes& values, Index lane) { return reinterpret_cast<const double*>(&values)[lane]; }

}  // namespace phanes::chemistry
