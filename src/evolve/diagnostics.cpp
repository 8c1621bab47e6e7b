#include "phanes/evolve/diagnostics.hpp"

namespace phanes::evolve {

const std::map<std::string, double Diagnostics::*> Diagnostics::saved_members{
    {"dt", &Diagnostics::dt_},
    {"limit", &Diagnostics::limit_},
    {"constraint_error", &Diagnostics::constraint_error_},
    {"rescued_cells", &Diagnostics::rescued_cells_},
    {"cell_updates", &Diagnostics::cell_updates_},
    {"expansion", &Diagnostics::expansion_},
    {"chemical_heat", &Diagnostics::chemical_heat_},
    {"first_energy", &Diagnostics::first_energy_},
    {"expansion_loss", &Diagnostics::expansion_loss_},
    {"last_loss_rate", &Diagnostics::last_loss_rate_}};

Diagnostics::Diagnostics(const Integrator& run, const Numbers& saved)
    : run_(run), clock_(run.clock()), reductions_(run.reductions()) {
  for (const auto& [name, member] : saved_members)
    if (saved.contains(name)) this->*member = saved.at(name);
  note_contents();
}

void Diagnostics::note_contents() {
  grids_ = run_.tree().size();
  particle_mass_ = run_.census().mass;
  converted_mass_ = run_.census().converted_mass;
  max_level_ = std::ranges::max(run_.tree().layout(), {}, &mesh::Geometry::level).level;
}

void Diagnostics::save(Numbers& numbers) const {
  for (const auto& [name, member] : saved_members) numbers[name] = this->*member;
}

void Diagnostics::open_row(const LimitedStep& step) {
  clock_ = step.end;
  reductions_ = run_.reductions();
  dt_ = step.dt;
  limit_ = static_cast<double>(step.limit);
  constraint_error_ = reductions_.maxima[Reductions::constraint_error];
  rescued_cells_ = reductions_.sums[Reductions::rescued_cells];
  expansion_ = std::log(step.end.a() / step.begin.a());
  cell_updates_ += reductions_.sums[Reductions::cell_updates];
  note_contents();
  chemical_heat_ += reductions_.sums[Reductions::chemical_heat];
}

CsvRow Diagnostics::close_row(double dark_kinetic_energy) {
  CsvRow row;
  row.add("step", clock_.step);
  row.add("time", clock_.time);
  row.add("redshift", clock_.redshift);
  row.add("dt", dt_);
  row.add("limit", limit_names.at(static_cast<std::size_t>(limit_)));
  add_masses(row);
  add_energies(row, dark_kinetic_energy);
  row.add("constraint_error", constraint_error_);
  if (run_.tree()[0].contents.has_gas()) add_gas_state(row);
  if (settings_.static_levels > 0)
    row.add("finest_steps", static_cast<Index>(reductions_.sums[Reductions::finest_steps]));
  if (settings_.light_particle_mass)
    row.add("heavy_particles", static_cast<Index>(reductions_.sums[Reductions::heavy_particles]));
  row.add("max_level", max_level_);
  row.add("grids", grids_);
  row.add("cell_updates", cell_updates());
  if (settings_.dense_gas || converted_mass_ > 0) row.add("converted_mass", converted_mass_);
  return row;
}

void Diagnostics::add_masses(CsvRow& row) const {
  row.add("gas_mass", reductions_.sums[Reductions::gas_mass]);
  row.add("dark_matter_mass", particle_mass_);
  if (!settings_.chemistry) return;
  const chemistry::NetworkDescriptor network = chemistry::descriptor_of(*settings_.chemistry);
  chemistry::ElementTotals masses{};
  for (int i = 0; i < network.carried_count(); ++i) {
    const chemistry::SpeciesProperties& species = chemistry::properties[network.carried(i)];
    const double share = species.deuterium > 0 ? chemistry::properties[chemistry::DI].mass() / species.mass() : 1;
    masses[chemistry::element_of(network.carried(i))] += share * reductions_.sums[Reductions::species_mass + i];
  }
  row.add("hydrogen_mass", masses[chemistry::element_of(chemistry::HI)]);
  row.add("helium_mass", masses[chemistry::element_of(chemistry::HeI)]);
  if (network.has(chemistry::DI)) row.add("deuterium_mass", masses[chemistry::element_of(chemistry::DI)]);
}

// Layzer and Irvine: d(K + U + W) = -(2 K + 3 (gamma - 1) U + W) dln a, plus what the chemistry adds.
void Diagnostics::add_energies(CsvRow& row, double dark_kinetic_energy) {
  const double a = clock_.a();
  const double pending_heat = reductions_.sums[Reductions::pending_heat];
  const double gas_kinetic = (reductions_.sums[Reductions::kinetic_energy] - pending_heat) / square(a);
  const double dark_kinetic = dark_kinetic_energy / square(a);
  const double thermal = (reductions_.sums[Reductions::thermal_energy] + pending_heat) / square(a);
  const double potential = reductions_.sums[Reductions::potential_energy] / a;
  const double positive = gas_kinetic + dark_kinetic + thermal;
  const double translational = thermal - reductions_.sums[Reductions::internal_heat] / square(a);
  const double loss_rate =
      2 * (gas_kinetic + dark_kinetic) + 3 * settings_.hydro.eos.grueneisen() * translational + potential;
  if (clock_.step == 0) first_energy_ = positive + potential;
  expansion_loss_ += (last_loss_rate_ + loss_rate) / 2 * expansion_;
  last_loss_rate_ = loss_rate;
  const double error = positive + potential - first_energy_ + expansion_loss_ - chemical_heat_;
  row.add("kinetic_energy", gas_kinetic);
  row.add("thermal_energy", thermal);
  row.add("dark_matter_kinetic_energy", dark_kinetic);
  row.add("potential_energy", potential);
  row.add("radiated_energy", 0 - chemical_heat_);
  row.add("energy_error", error == 0 ? 0 : error / larger(positive, std::abs(potential)));
}

void Diagnostics::add_gas_state(CsvRow& row) const {
  const double a = clock_.a();
  const EquationOfState& eos = settings_.hydro.eos;
  const double mass = reductions_.sums[Reductions::gas_mass];
  const auto& chemistry = settings_.chemistry;
  const double weighted = chemistry ? reductions_.sums[Reductions::mass_times_temperature]
                                    : reductions_.sums[Reductions::thermal_energy] * settings_.mean_weight;
  const double pending_factor =
      1 + reductions_.sums[Reductions::pending_heat] / reductions_.sums[Reductions::thermal_energy];
  row.add("mean_temperature", eos.temperature(weighted * pending_factor / mass, 1, a));
  if (chemistry) {
    double electrons = 0;
    const chemistry::NetworkDescriptor network = chemistry::descriptor_of(*chemistry);
    for (int i = 0; i < network.carried_count(); ++i) {
      const chemistry::SpeciesProperties& species = chemistry::properties[network.carried(i)];
      const double fraction = reductions_.sums[Reductions::species_mass + i] / mass;
      if (!chemistry::is_intermediate(network.carried(i))) row.add(fmt::format("{}_fraction", species.name), fraction);
      if (!chemistry::is_trace(network.carried(i)))
        electrons += species.charge * fraction / (species.mass() * chemistry->hydrogen_fraction);
    }
    row.add("electron_fraction", electrons);
    row.add("cvode_cells", static_cast<Index>(rescued_cells_));
  }
  row.add("max_density", reductions_.maxima[Reductions::gas_density] / cube(a));
  row.add("jeans_cells", jeans_length(reductions_.maxima[Reductions::jeans_ratio], a));
}

}  // namespace phanes::evolve
