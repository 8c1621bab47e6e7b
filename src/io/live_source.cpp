#include "phanes/io/live_source.hpp"

#include <algorithm>
#include <utility>

#include "phanes/core/constants.hpp"
#include "phanes/core/lanes.hpp"
#include "phanes/evolve/irradiation.hpp"
#include "phanes/hydro/synchronized.hpp"
#include "phanes/mesh/loops.hpp"
#include "phanes/particles/migration.hpp"

namespace phanes::io {
using chemistry::properties;
using mesh::for_each_in_row;

std::vector<FieldName> snapshot_fields(const std::optional<chemistry::ExtendedSettings>& chemistry,
                                       const mesh::FieldRegistry& registry) {
  if (registry.empty()) return {};
  std::vector<FieldName> fields{
      {"density", "g/cm**3"}, {"temperature", "K"}, {"pressure", "erg/cm**3"}, {"number_density", "cm**-3"}};
  for (const Axis axis : all_axes) fields.push_back({velocity_field(axis), "cm/s"});
  if (chemistry) {
    const chemistry::NetworkDescriptor shown = chemistry::descriptor_of(*chemistry).out_of_equilibrium();
    for (int i = 0; i < shown.carried_count(); ++i)
      fields.push_back({fraction_field(shown.carried(i)), "dimensionless"});
    fields.push_back({"El_number_density", "cm**-3"});
    if (shown.is_dense) fields.push_back({"gamma", "dimensionless"});
  }
  for (const mesh::FieldInfo& info : registry)
    if (info.role == mesh::FieldInfo::other) fields.push_back({info.name, info.units});
  return fields;
}

LiveSource::LiveSource(const evolve::Integrator& run, const std::string& parameters_yaml, std::string halo_tracks)
    : run_(run), header_{run.tree()[0].geometry(), run.settings().cosmology,       run.clock().step, run.clock().time,
                         run.clock().redshift,     run.settings().hydro.eos.gamma, parameters_yaml} {
  if (run.tree().size() > 1) header_.grids = run.tree().layout();
  header_.halo_tracks = std::move(halo_tracks);
  header_.is_adaptive = run.settings().adaptivity.has_value();
  for (Index grid = 1; grid < run.tree().size(); ++grid)
    if (const mesh::Level& parent = run.tree()[run.tree().parent(grid)];
        parent.contents.particles && !run.tree()[grid].contents.particles)
      header_.particle_level = parent.geometry().level;
  header_.converted_mass = run.census().converted_mass;
  header_.first_converted = run.census().original_count;
  if (run.particles()) particles_ = &run.particles()->all(gathered_);
}

const particles::Particles& LiveSource::dark_matter() const {
  if (particles_ == &gathered_ && !std::exchange(settled_, true)) particles::settle(grid(), gathered_);
  return particles_anywhere();
}

std::vector<std::string> LiveSource::gas_fields() const {
  std::vector<std::string> names;
  for (const FieldName& field : fields_) names.push_back(field.name);
  return names;
}

std::string LiveSource::gas_units(const std::string& field) const {
  return std::ranges::find(fields_, field, &FieldName::name)->units;
}

void LiveSource::read(const std::string& field, Index number, mesh::Field& values) const {
  const RowReader read_row = rows(field, number);
  const mesh::Block& block = grid(number).block;
#pragma omp parallel for
  for (Index row = 0; row < block.row_count(); ++row)
    read_row(block.first_of_row(row), &values[block.first_of_row(row)]);
}

LiveSource::RowReader LiveSource::rows(const std::string& field, Index number) const {
  const mesh::Level& level = run_.tree()[number];
  const Index count = grid(number).block.cells[X];
  const double* rho = level.gas.density.data();
  const double to_density = 1 / cube(header_.a());
  const double to_pressure = run_.settings().hydro.eos.pressure(to_density, 1) / square(header_.a());
  // Applies formula(place in memory, value from the first reader) to a row.
  const auto derived = [count](const RowReader& base, auto formula) {
    return [=](Index first, double* out) {
      if (base) base(first, out);
      for_each_in_row(count, [=](Index i) { out[i] = formula(first + i, out[i]); });
    };
  };
  if (field == "density") return derived({}, [=](Index n, double) { return rho[n] * to_density; });
  using Description = chemistry::ExtendedDescription;
  if (field == "gamma") return described(number, [](Description& wanted) -> auto& { return wanted.gamma; });
  if (field == "pressure" && has("gamma"))
    return described(number, [](Description& wanted) -> auto& { return wanted.pressure; });
  if (field == "pressure") return derived(energy(number), [=](Index n, double e) { return rho[n] * e * to_pressure; });
  if (field == "temperature") return temperature(number);
  if (field == "number_density")
    return [count, pressure = rows("pressure", number), temperature = temperature(number)](Index first, double* out) {
      std::vector<double> t(count);
      pressure(first, out);
      temperature(first, t.data());
      for_each_in_row(count, [&](Index i) { out[i] /= constants::boltzmann * t[i]; });
    };
  for (const Axis axis : all_axes)
    if (field == velocity_field(axis))
      return [this, number, axis](Index first, double* out) {
        hydro::synchronized_velocity(run_.tree()[number], run_.settings().hydro, run_.grid(number).clock, axis, first,
                                     out);
      };
  for (const mesh::Field& other : level.gas.others)
    if (field == other.info.name) return derived({}, [values = other.data()](Index n, double) { return values[n]; });
  const auto abundance = [&](int s) {
    return described(number, [s](Description& wanted) -> auto& { return wanted.abundances[s]; });
  };
  const double hydrogen = run_.settings().chemistry.value().hydrogen_fraction;
  for (int s = 0; s < std::ssize(properties); ++s)
    if (s != chemistry::electron && field == fraction_field(s))
      return derived(abundance(s), [scale = properties[s].mass() * hydrogen](Index, double y) { return y * scale; });
  const double to_nuclei = to_density * hydrogen / constants::hydrogen_mass;
  return derived(abundance(chemistry::electron), [=](Index n, double y) { return y * rho[n] * to_nuclei; });
}

LiveSource::RowReader LiveSource::energy(Index number) const {
  return [this, number](Index first, double* out) {
    hydro::synchronized_energy(run_.tree()[number], run_.settings().hydro, run_.grid(number).clock, first, out);
  };
}

LiveSource::RowReader LiveSource::temperature(Index number) const {
  if (run_.grid(0).chemistry) return described(number, [](auto& wanted) -> auto& { return wanted.temperature; });
  const double scale = run_.settings().hydro.eos.temperature(1, run_.settings().mean_weight, header_.a());
  return [this, number, scale](Index first, double* out) {
    energy(number)(first, out);
    for_each_in_row(grid(number).block.cells[X], [&](Index i) { out[i] *= scale; });
  };
}

LiveSource::RowReader LiveSource::described(Index number, const Quantity& quantity) const {
  const chemistry::ExtendedCells cells =
      evolve::as_cells(run_.tree()[number].gas, run_.settings().chemistry.value(), header_.a());
  const evolve::Irradiation irradiation(run_.settings(), run_.tree()[number].gas, run_.clock());
  return [this, number, cells, quantity, irradiation](Index first, double* out) {
    // A snapshot takes rows along z, which the processor does not foresee.
    const mesh::Block& block = grid(number).block;
    for (Index n = first + block.next(Z), end = n + block.cells[X]; n < end; n += mesh::Block::line) {
      prefetch(cells.density + n);
      prefetch(cells.energy + n);
      for (const mesh::Field& fraction : run_.tree()[number].gas.fractions) prefetch(fraction.data() + n);
    }
    std::vector<double> energies(block.cells[X]);
    energy(number)(first, energies.data());
    chemistry::ExtendedCells row = cells;
    row.density += first;
    row.energy = energies.data();
    for (double*& fraction : row.fractions) fraction += fraction != nullptr ? first : 0;
    irradiation.for_each_stretch({first, first + block.cells[X]}, [&](Range stretch, const auto& radiation) {
      chemistry::ExtendedDescription wanted;
      quantity(wanted) = out + (stretch.begin - first);
      run_.grid(0).chemistry->solver().describe(row, {stretch.begin - first, stretch.end - first}, radiation, wanted);
    });
  };
}

}  // namespace phanes::io
