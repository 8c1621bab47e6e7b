#pragma once

#include "phanes/hydro/settings.hpp"
#include "phanes/mesh/level.hpp"

namespace phanes::hydro {

// The inverses of the longest stable steps, in supercomoving time, for some consecutive own cells.
// `signal` is |v| + c over the cell's width, summed over the axes; `viscous` is the largest 4 C |dv| / dx.
void find_rates(const mesh::Level& level, const Settings& settings, Index first, Index count, double* signal,
                double* viscous);

}  // namespace phanes::hydro
