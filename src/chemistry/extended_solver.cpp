#include "phanes/chemistry/cell_access.hpp"
#include "phanes/chemistry/cold_network.hpp"
#include "phanes/core/errors.hpp"

namespace phanes::chemistry {
namespace {

constexpr double rescue_tolerance = 1e-6;

// Eq. 33 has no bound where nothing destroys H2+. This limit is far above any true equilibrium.
constexpr double h2_plus_limit = 0.01;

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

bool is_possible(const Radiation& radiation) {
  const auto is_amount = [](double value) { return value >= 0 && value < 1e30; };
  return std::ranges::all_of(radiation.rates, is_amount) && std::ranges::all_of(radiation.heating, is_amount) &&
         is_amount(radiation.cmb_temperature);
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

// Joins neighbours, so that they can share a vector.
std::vector<Range> as_runs(std::vector<Index> cells) {
  std::ranges::sort(cells);
  std::vector<Range> runs;
  for (const Index cell : cells)
    (runs.empty() || runs.back().end != cell ? runs.emplace_back(Range{cell, cell}) : runs.back()).end++;
  return runs;
}

// Finishes the cells that bdf has left, in which H2 is tied to the temperature or to its own shielding.
void hand_to_rosenbrock(const SolverCall& call, Report& report) {
  if (report.failed.empty()) return;
  ExtendedSettings settings = call.settings;
  settings.method = Method::rosenbrock;
  settings.tolerance = std::clamp(
      default_tolerance(Method::rosenbrock) * (call.settings.tolerance / default_tolerance(Method::bdf)), 1e-8, 0.01);
  const std::vector<Range> runs = as_runs(report.failed);
  ExtendedCells cells = call.cells;
  cells.fractions[HM] = cells.fractions[H2II] = nullptr;  // bdf does not keep them up
  const Report rest =
      advance_by_rosenbrock({settings, call.tables, cells, runs, call.dt, call.radiation, call.processes});
  report.subcycles += rest.subcycles;
  report.failed = rest.failed;
}

// The heat in the rotation and vibration of a mass fraction of H2, in erg/g.
double h2_internal_energy(double fraction, double temperature) {
  return fraction / (properties[H2I].mass() * constants::hydrogen_mass) * constants::boltzmann *
         internal_heat_at(temperature).energy.first();
}

[[gnu::noinline]] Lanes cooling_time(const auto& network, const CellVector& gas, Lanes temperature, Lanes energy) {
  const Lanes net = network.heat(conditions(network, gas, temperature, gas.y, gas.density, gas.energy), gas.y).net;
  return energy / (0 - network.energy_per_erg * gas.density * net);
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

bool asks_only_for_helium(ExtendedDescription result) {
  for (const Species s : {HeI, HeII, HeIII}) result.abundances[s] = nullptr;
  return result.temperature == nullptr && result.cooling_time == nullptr && result.gamma == nullptr &&
         result.abundances == ExtendedDescription{}.abundances;
}

template <NetworkDescriptor Descriptor>
[[gnu::flatten]] void describe_cells(const SolverCall& call, const ExtendedDescription& result) {
  constexpr SpeciesSet carried = Descriptor.carried_set, all_species = carried | Descriptor.equilibrium_set;
  const Network<Descriptor> network(call);
  [[maybe_unused]] const ColdNetwork<Descriptor> cold(call);
  const CellAccess<Descriptor> access(call);
  [[maybe_unused]] const bool needs_intermediates = !asks_only_for_helium(result);
  const Range run = call.runs.front();
  const bool has_possible_radiation = is_possible(call.radiation);
  for (Index first = run.begin; first < run.end; first += Lanes::count) {
    const Index count = std::min(Lanes::count, run.end - first);
    CellVector gas{};
    access.load({first, first + count}, gas);
    const Lanes::Mask possible = access.is_possible(gas);
    SpeciesVector& y = gas.y;
    y[electron] = electrons_from_charge<carried>(y);
    const Lanes whole_energy = gas.energy;
    access.take_out_internal_heat(gas);
    if constexpr (Descriptor.equilibrium_set != 0) {
      const Lanes temperature = gas.energy / particle_count<carried>(y);
      const auto equilibrate = [&](const auto& net) {
        net.equilibrate(net.rates(conditions(net, gas, temperature, y, gas.density, gas.energy)), y);
      };
      if (needs_intermediates) cold.applies(temperature) ? equilibrate(cold) : equilibrate(network);
      y[HM] = smaller(y[HM], 0.5 * y[electron]);
      y[H2II] = smaller(y[H2II], h2_plus_limit);
      fix_constraints<all_species>(y, network.totals);
    }
    const auto write = [&](Lanes values, double* to) {
      if (to == nullptr) return;
      values = has_possible_radiation ? choose(possible, values, NAN) : NAN;
      if (count == Lanes::count) return values.store(to + (first - run.begin));
      std::copy_n(values.values().begin(), count, to + (first - run.begin));
    };
    const Lanes temperature = gas.energy / particle_count<all_species>(y);
    write(temperature, result.temperature);
    if (result.cooling_time != nullptr)
      write(cooling_time(network, gas, temperature, whole_energy), result.cooling_time);
    write(constants::boltzmann * gas.density * gas.energy, result.pressure);
    if (result.gamma != nullptr) {
      const Gas mixture{grueneisen(call.settings), particle_count<all_species>(y), y[H2I]};
      write(Descriptor.is_dense ? mixture.gamma(temperature) : call.settings.gamma, result.gamma);
    }
    unrolled<ExtendedDescription{}.abundances.size()>([&](auto s) { write(y[s], result.abundances[s]); });
  }
}

}  // namespace

ExtendedSolver::ExtendedSolver(const ExtendedSettings& settings)
    : settings_(validated(settings)), tables_(std::make_shared<const Tables>(settings)) {}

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
  SolverCall call{settings_, *tables_, cells, runs, dt, radiation, processes};
  if (settings_.method == Method::cvode) return advance_by_cvode(call, settings_.tolerance);
  Report report = settings_.method == Method::bdf ? advance_by_bdf(call) : advance_by_rosenbrock(call);
  if (settings_.method == Method::bdf && descriptor_of(settings_).falls_back_on_rosenbrock())
    hand_to_rosenbrock(call, report);
  if (report.failed.empty()) return report;
  const Index unfinished = std::ssize(report.failed);
  const std::vector<Range> rest = as_runs(report.failed);
  call.runs = rest;
  report.failed = advance_by_cvode(call, std::min(rescue_tolerance, settings_.tolerance)).failed;
  report.rescued = unfinished - std::ssize(report.failed);
  return report;
}

void ExtendedSolver::describe(const ExtendedCells& cells, const Range& run, const Radiation& radiation,
                              const ExtendedDescription& result) const {
  require_arrays(cells, descriptor_of(fitted_to(cells, settings_)).carried_set);
  require_range(run);
  const SolverCall call{settings_, *tables_, cells, {&run, 1}, 0, radiation, {}};
  with_descriptor(fitted_to(cells, settings_), [&]<NetworkDescriptor D>() { describe_cells<D>(call, result); });
}

double specific_energy(const ExtendedSettings& settings, const ExtendedAbundances& abundances, double temperature) {
  const double energy = translational_energy(settings, abundances, temperature);
  if (!settings.has_varying_gamma()) return energy;
  return energy + h2_internal_energy(mass_fraction(settings, abundances, H2I), temperature);
}

}  // namespace phanes::chemistry
