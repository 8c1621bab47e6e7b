#pragma once

#include <vector>

#include "phanes/amr/flux_register.hpp"
#include "phanes/core/step.hpp"
#include "phanes/hydro/settings.hpp"
#include "phanes/mesh/level.hpp"

namespace phanes::hydro {

// For how long the sources act.
struct SourceStep {
  double kick;            // of gravity, as in Step
  double drift;           // of pressure and viscosity
  double expansion_rate;  // as in Clock
  double expansion = 1;   // the factor on the energy
};

// Steps 1 to 3 of the paper's section 3.1, in one pass over memory: gravity, pressure and artificial viscosity (eqs.
// 17-19), pdV work (eq. 20) and expansion (eqs. 21-24). The ghost cells of density, energy, velocity and potential must
// be current; afterwards they are not.
//
// The second-order scheme puts half of the sources on either side of the transport. The closing half stays pending, and
// the next step applies it together with its opening half.
class Sources {
 public:
  static Index scratch_size(const mesh::Block& block, const Settings& settings);  // for each thread

  Sources(const mesh::Block& block, const Settings& settings);
  // Returns false if some energy is no longer a positive number. Any other bad value nearby has that effect too.
  bool apply(mesh::Level& level, const Step& step);

  // Applies the second-order scheme's pending pressure and viscosity by themselves, and returns the same.
  bool apply_pending(mesh::Level& level, const Clock& clock);

  // The clock after a step. The classic scheme leaves nothing pending.
  static Clock clock_after(const Step& step, const Settings& settings) {
    Clock clock = step.end;
    if (settings.scheme == Scheme::classic) clock.pending_drift = 0;
    return clock;
  }

  // All later steps record their fluxes in this register, which must outlive them.
  void add_register(amr::FluxRegister& flux_register) {
    if (!flux_register.total.values.empty()) registers_.push_back(&flux_register);
  }
  void clear_registers() { registers_.clear(); }

 private:
  bool run(mesh::Level& level, const SourceStep& step);

  std::vector<amr::FluxRegister*> registers_;
  Settings settings_;
  std::vector<mesh::Array<double>> scratch_;  // a few planes for each thread
};

}  // namespace phanes::hydro
