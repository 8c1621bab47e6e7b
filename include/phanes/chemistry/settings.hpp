#pragma once

#include <array>
#include <string_view>

#include "phanes/chemistry/species.hpp"

namespace phanes::chemistry {

enum class Method : std::uint8_t { bdf, rosenbrock, cvode };
enum class RateSet : std::uint8_t { modern, abel97, dense };

enum CoolingGroup : std::uint8_t { excitation, ionization, recombination, bremsstrahlung, compton, h2, h2_formation };
inline constexpr std::array<std::string_view, 7> cooling_group_names{
    "excitation", "ionization", "recombination", "bremsstrahlung", "compton", "h2", "h2_formation"};

constexpr double default_tolerance(Method method) {
  return method == Method::bdf ? 0.1 : method == Method::rosenbrock ? 0.003 : 1e-8;
}

struct Settings {
  Method method = Method::bdf;
  double tolerance = default_tolerance(method);
  RateSet rates = RateSet::modern;
  bool molecules = true;
  double hydrogen_fraction = 0.76;
  double gamma = 5.0 / 3;  // with the dense rates it is that of atoms, and must be 5/3
  std::array<bool, cooling_group_names.size()> cooling{true, true, true, true, true, true, true};
  bool shield_h2 = false;
  bool shield_hi = false;

  // A cell that a fast method has not finished in so many subcycles, at the default tolerance, goes to CVODE.
  double patience = 5000;

  // How many mass fractions a cell needs, in the order of Species. With molecules, rosenbrock also carries H- and H2+
  // if both have an array in ExtendedCells, and otherwise takes them to be in equilibrium.
  int carried() const { return !molecules ? atomic_species : method == Method::cvode ? heavy_species : slow_species; }
};

// What a call to the solver changes.
struct Processes {
  bool reactions = true;
  bool heat = true;       // cooling and heating
  bool isobaric = false;  // the density responds so as to keep the pressure; the caller rescales it by rho / p
};

}  // namespace phanes::chemistry
