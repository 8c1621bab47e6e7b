#include "phanes/chemistry/cell_access.hpp"
#include "phanes/chemistry/kernels.hpp"
#include "phanes/core/errors.hpp"

namespace phanes::chemistry {
namespace {

const ExtendedSettings& validated(const ExtendedSettings& settings) {
  const auto require = [](bool holds, std::string_view name, double value, std::string_view range) {
    if (!holds) throw InputError("{} is {}, and must be {}.", name, value, range);
  };
  require(settings.method <= Method::cvode, "method", static_cast<int>(settings.method), "bdf, rosenbrock or cvode");
  require(settings.rates <= RateSet::dense, "rates", static_cast<int>(settings.rates), "modern, abel97 or dense");
  require(settings.tolerance >= 1e-15 && settings.tolerance <= 1, "tolerance", settings.tolerance, "from 1e-15 to 1");
  require(settings.hydrogen_fraction > 0 && settings.hydrogen_fraction <= 1, "hydrogen_fraction",
          settings.hydrogen_fraction, "above 0 and at most 1");
  require(settings.gamma > 1 && std::isfinite(settings.gamma), "gamma", settings.gamma, "above 1");
  require(settings.patience >= 0, "patience", settings.patience, "0 or more");
  require(!settings.has_varying_gamma() || std::abs(settings.gamma - 5.0 / 3) < 5e-3, "gamma", settings.gamma,
          "5/3 with the dense rates, which add the heat capacity of H2");
  if (settings.deuterium && (!settings.molecules || settings.rates == RateSet::abel97))
    throw InputError("Deuterium needs molecules, and the modern or the dense rates.");
  require(settings.deuterium_ratio >= 0 && settings.deuterium_ratio <= 1e-3, "deuterium_ratio",
          settings.deuterium_ratio, "from 0 to 1e-3");
  require(settings.shielding_fit <= ShieldingFit::of_2019, "shielding_fit", static_cast<int>(settings.shielding_fit),
          "that of 2011 or of 2019");
  require(settings.shielding_length > 0 && settings.shielding_length <= 100, "shielding_length",
          settings.shielding_length, "above 0 and at most 100");
  return settings;
}

void require_range(const Range& run) {
  if (run.begin < 0 || run.end < run.begin) throw InputError("There are no cells from {} to {}.", run.begin, run.end);
}

void require_arrays(const ExtendedCells& cells, SpeciesSet carried) {
  const SpeciesSet given = species_where([&](int s) { return cells.fractions[s] != nullptr; });
  if (cells.density == nullptr || cells.energy == nullptr || (carried & ~given) != 0)
    throw InputError("The cells need a density, an energy and {} mass fractions.", std::popcount(carried));
  if (cells.remainder && !contains(atoms_and_ions, *cells.remainder))
    throw InputError("The remainder must be an atom or its ion, and is {}.", properties[*cells.remainder].name);
}

// The heat in the rotation and vibration of a mass fraction of H2, in erg/g.
double h2_internal_energy(double fraction, double temperature) {
  return fraction / (properties[H2I].mass() * constants::hydrogen_mass) * constants::boltzmann *
         internal_heat_at(temperature).energy.first();
}

// The particles, electrons included, in a hydrogen mass of a cell's gas. It is NaN if a fraction is impossible.
template <SpeciesSet Carried>
[[gnu::flatten]] double particles_in(const ExtendedSettings& settings, const ExtendedCells& cells, Index i) {
  double particles = 0;
  ElementTotals left{settings.hydrogen_fraction, 1 - settings.hydrogen_fraction};  // by mass
  for_each_species<Carried>([&](auto s) {
    if (cells.remainder == s) return;
    constexpr int e = element_of(s);
    const double fraction = cells.fractions[s][i];
    particles += fraction >= 0 && fraction <= greatest_fraction ? fraction * particles_per_mass(s) : NAN;
    left[e] -= fraction;
  });
  return particles + (cells.remainder ? left[element_of(*cells.remainder)] * particles_per_mass(*cells.remainder) : 0);
}

}  // namespace

ExtendedSolver::ExtendedSolver(const ExtendedSettings& settings)
    : settings_(validated(settings)), tables_(std::make_shared<const Tables>(settings)) {
  kernels();  // if they cannot be chosen, it shows now
}

void ExtendedSolver::set_temperature(const ExtendedCells& cells, Index count, const double* temperature) const {
  require_arrays(cells, descriptor_of(fitted_to(cells, settings_)).carried_set & ~traces);
  require_range({0, count});
  if (temperature == nullptr) throw InputError("The temperatures are missing.");
  const double per_particle =
      constants::boltzmann / (grueneisen(settings_) * constants::hydrogen_mass * cells.energy_unit);
  Index refused = 0;
  with_descriptor(fitted_to(cells, settings_), [&]<NetworkDescriptor D>() {
    for (Index i = 0; i < count; ++i) {
      double energy = particles_in<D.carried_set & ~traces>(settings_, cells, i) * per_particle * temperature[i];
      if constexpr (D.is_dense)
        energy += h2_internal_energy(cells.fractions[H2I][i], temperature[i]) / cells.energy_unit;
      if (energy > 0 && std::isfinite(energy))
        cells.energy[i] = energy;
      else
        ++refused;
    }
  });
  if (refused > 0) throw InputError("{} of the cells have an impossible temperature or composition.", refused);
}

Report ExtendedSolver::advance(const ExtendedCells& cells, std::span<const Range> runs, double dt,
                               const Radiation& radiation, const Processes& processes) const {
  require_arrays(cells, descriptor_of(fitted_to(cells, settings_)).carried_set);
  if (!(dt >= 0 && std::isfinite(dt))) throw InputError("The chemistry cannot take a step of {} s.", dt);
  std::ranges::for_each(runs, require_range);
  if (!is_possible(radiation)) {
    Report report;
    for (const Range& run : runs)
      for (Index cell = run.begin; cell < run.end; ++cell) report.failed.push_back(cell);
    return report;
  }
  return kernels().advance({settings_, *tables_, cells, runs, dt, radiation, processes});
}

void ExtendedSolver::describe(const ExtendedCells& cells, const Range& run, const Radiation& radiation,
                              const ExtendedDescription& result) const {
  require_arrays(cells, descriptor_of(fitted_to(cells, settings_)).carried_set);
  require_range(run);
  kernels().describe({settings_, *tables_, cells, {&run, 1}, 0, radiation, {}}, result);
}

double specific_energy(const ExtendedSettings& settings, const ExtendedAbundances& abundances, double temperature) {
  const double energy = translational_energy(settings, abundances, temperature);
  if (!settings.has_varying_gamma()) return energy;
  return energy + h2_internal_energy(mass_fraction(settings, abundances, H2I), temperature);
}

}  // namespace phanes::chemistry
