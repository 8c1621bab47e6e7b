#pragma once

#include <array>
#include <string_view>

#include "phanes/core/equation_of_state.hpp"
#include "phanes/core/step.hpp"
#include "phanes/core/types.hpp"

namespace phanes::hydro {

enum class Scheme : std::uint8_t { second_order, classic };
enum class Advection : std::uint8_t { donor_cell, van_leer, ppa };

struct Settings {
  Advection advection = Advection::van_leer;
  Scheme scheme = Scheme::second_order;
  double viscosity = 1;
  EquationOfState eos;
  bool conserve_energy = false;  // in the classic scheme. The other always returns lost kinetic energy as heat
  bool is_adaptive = false;
  // On fixed grids the classic scheme keeps the paper's shorter steps.
  bool has_classic_limits() const { return scheme == Scheme::classic && !is_adaptive; }

  bool has_pending_stress(const Clock& clock) const {
    return scheme == Scheme::second_order && clock.pending_drift != 0;
  }

  // There are enough ghost cells for all three sweeps of the transport step to follow one exchange.
  Index ghost_depth() const { return advection == Advection::ppa ? 4 : 3; }
};

}  // namespace phanes::hydro
