#pragma once

#include "phanes/core/types.hpp"

namespace phanes::hydro {

// What carries all else across the lower faces of a sheet's cells.
struct Carrier {
  double* mass;     // of the cells, over the mean cell's volume
  double* flux;     // of mass, likewise
  double* staying;  // the part of the upwind cell's mass that does not cross

  Carrier operator+(Index offset) const { return {mass + offset, flux + offset, staying + offset}; }
};

}  // namespace phanes::hydro
