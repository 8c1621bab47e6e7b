#pragma once

#include <deque>

#include "phanes/hydro/gauge.hpp"
#include "phanes/mesh/level.hpp"
#include "phanes/mesh/nesting.hpp"
#include "phanes/mesh/transfer.hpp"

namespace phanes::hydro {

// Gives the parent's cells around a nested level what really crossed the interface in the level's steps, in place of
// what the parent's own step took across. Collective.
class Reflux {
 public:
  Reflux(mesh::Level& parent, mesh::Level& child);

  // Calls body(the parent's, the child's) for each nested side. The levels' steps must report to them.
  template <class Body>
  void for_each_gauge(Body body) {
    for (Interface& interface : interfaces_) body(interface.coarse, interface.fine);
  }

  // Mass, thermal energy and species. It starts the count afresh.
  void correct_cells();

  // Afterwards, once the parent's density is final, and its ghosts and those of the velocities are current.
  void correct_velocities();

 private:
  // One nested side. The patches have the quantities of a gauge, and then the mass of the fine cells that touch it.
  struct Interface {
    Interface(const mesh::Nest& nest, Axis axis, mesh::Side side, int species_count);

    mesh::Box outside;  // the layer of the parent's cells
    Gauge coarse, fine;
    Index inner_mass;
    mesh::Patch<double> merged;  // the fine totals, by the cells outside
    mesh::Patch<double> gains;   // of this rank's cells outside
    mesh::Patch<double> nearby;  // the gains of the cells on either side of its faces
    mesh::Transfer to_parent, to_neighbours;
  };

  void find_gains(Interface& interface) const;
  void add_gains(Interface& interface);
  void push_along(Interface& interface, Axis component);
  void push_across(Interface& interface);

  mesh::Level& parent_;
  mesh::Level& child_;
  mesh::Nest nest_;
  std::deque<Interface> interfaces_;  // whose gauges must stay where they are
};

}  // namespace phanes::hydro
