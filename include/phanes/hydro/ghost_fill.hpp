#pragma once

#include "phanes/hydro/settings.hpp"
#include "phanes/mesh/ghost_exchange.hpp"
#include "phanes/mesh/level.hpp"

namespace phanes::hydro {

// Exchanges the ghost cells that the source and transport steps read. Both calls are collective. Ghost cells beyond
// nested sides must have been filled beforehand.
class GhostFill {
 public:
  // If only this grid's own step will read the ghost cells, those that it does not need are left stale.
  GhostFill(mesh::Level& level, mesh::GhostExchange& exchange, Scheme scheme, bool only_for_own_step);

  // This serves the Courant limit and the outputs too.
  void before_sources();
  void before_transport();

 private:
  mesh::GhostExchange& exchange_;
  std::vector<mesh::GhostLayers> for_sources_, for_transport_, advected_;
};

}  // namespace phanes::hydro
