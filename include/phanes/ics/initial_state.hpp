#pragma once

#include <functional>
#include <map>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "phanes/config/config.hpp"
#include "phanes/config/keys.hpp"
#include "phanes/core/cosmology.hpp"
#include "phanes/core/equation_of_state.hpp"
#include "phanes/mesh/level.hpp"
#include "phanes/particles/particles.hpp"

namespace phanes::ics {

using config::Config;
using config::Parameter;
namespace keys = config::keys;

// What is settled before a problem describes its gas.
struct Context {
  mesh::Geometry geometry;             // of the root grid
  std::vector<mesh::Geometry> nested;  // each inside the one before
  int particle_levels = 0;             // so many of the first of those have lighter particles and finer modes
  std::optional<Cosmology> cosmology;
  double redshift = 0;  // at the start
  EquationOfState eos;
  bool is_fresh = true;  // a run that goes on from a checkpoint is past its initial conditions

  double a() const { return scale_factor(redshift); }
  const mesh::Geometry& geometry_of(std::size_t level) const { return level == 0 ? geometry : nested[level - 1]; }
};

// The state that a set-up fills in by itself, collectively, where formulas cannot describe it.
struct Loading {
  mesh::Level& level;
  particles::Particles& dark_matter;
  std::vector<std::string>& notes;        // for the user
  std::vector<mesh::Level*> nested = {};  // as in the context

  mesh::Level& at(std::size_t number) const { return number == 0 ? level : *nested[number - 1]; }
};

// Values are in proper cgs, at a comoving position in cm. The mesh samples each at its own centres or faces.
struct InitialState {
  std::function<double(Vec3)> density;
  std::function<Vec3(Vec3)> velocity;    // at rest if left out
  std::function<double(Vec3)> pressure;  // or else:
  double temperature = 0;
  std::map<std::string, std::function<double(Vec3)>> others;  // any further fields of the registry, by name

  // Runs after the formulas and the species are set, and sets the rest, in the variables of core/step.hpp. Energy that
  // it sets while there is a temperature is taken as a factor on that.
  std::function<void(const Loading&)> load;

  // Counts the particles, if there are any. It may look at files, and throw an InputError on all ranks.
  std::function<Index(const parallel::Communicator&)> count_particles;
  bool zooms = false;    // whether `load` also fills the context's particle levels
  int file_levels = 0;   // otherwise, so many nested levels come from files
  Index mode_cells = 0;  // of the largest grid that it needs besides the run's own
  bool has_gas = true;
  bool has_particles = false;
  bool has_own_particles = false;  // whose number does not follow from the mesh

  std::function<double(double)> linear_power;  // today, in (Mpc/h)^3 against h/Mpc
};

}  // namespace phanes::ics
