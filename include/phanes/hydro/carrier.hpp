#pragma once

#include "phanes/core/types.hpp"

namespace phanes::hydro {

// What carries all else across the lower faces of a sheet's cells.
struct Carrier {
  double* mass;  // of the cells, over the mean cell's volume
  double* flux;  // of mass, likewise
  double* lean;  // as in advection.hpp, by mass

  Carrier operator+(Index offset) const { return {mass + offset, flux + offset, lean + offset}; }
};

}  // namespace phanes::hydro
