#pragma once

#include <vector>

#include "phanes/hydro/gauge.hpp"
#include "phanes/hydro/settings.hpp"
#include "phanes/mesh/level.hpp"

namespace phanes::hydro {

// Transport along one axis. It updates the ghosts that later sweeps will read, so those need no exchange in between.
// It works sheet by sheet: a sheet spans x and the sweep's axis, or x and y in a sweep along x.
struct Sweep {
  Axis axis;
  double drift;
  Triple<bool> already_swept;
  Triple<mesh::Field>* lost_energy;  // if set, gains the kinetic energy that each velocity's faces lose
  std::vector<Gauge*> gauges = {};

  Axis row_axis() const { return axis == Z ? Z : Y; }
  Axis stack_axis() const { return axis == Z ? Y : Z; }
};

// One thread's scratch for one sweep.
struct SweepScratch {
  // What carries all else across the lower faces of a sheet's cells.
  struct Carrier {
    double* mass;     // of the cells, over the mean cell's volume
    double* flux;     // of mass, likewise
    double* staying;  // the part of the upwind cell's mass that does not cross

    Carrier operator+(Index offset) const { return {mass + offset, flux + offset, staying + offset}; }
  };

  static constexpr Index band = 4;  // rows that are taken together
  static Index size(const mesh::Block& block, Index field_count);

  SweepScratch(const mesh::Block& block, Index field_count);

  mesh::Array<double> memory;
  std::array<Carrier, 3> carriers;  // of a thread's first sheet, and of the others by turns
  Carrier last{};                   // that of its last
  double* inverse_mass;             // for a band
  double* fluxes;                   // for a band, and then those that each quantity carries over to the next
};

// Makes sweeps that have the same sheets, so that each sheet is fetched once. To be called by all threads of a parallel
// region, with two pieces of scratch for each.
void run_sweeps(const std::vector<Sweep>& sweeps, mesh::Level& level, Advection advection,
                std::vector<SweepScratch>& scratch);

}  // namespace phanes::hydro
