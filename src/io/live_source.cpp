#include "phanes/io/live_source.hpp"

#include <algorithm>
#include <utility>

#include "phanes/core/constants.hpp"
#include "phanes/core/errors.hpp"
#include "phanes/core/lanes.hpp"
#include "phanes/mesh/loops.hpp"
#include "phanes/particles/migration.hpp"

namespace phanes::io {
using chemistry::facts;
using mesh::for_each_in_row;

chemistry::Cells as_cells(mesh::Gas& gas, double a) {
  chemistry::Cells cells{.density = gas.density.data(),
                         .energy = gas.energy.data(),
                         .density_unit = 1 / cube(a),
                         .energy_unit = 1 / square(a)};
  for (std::size_t s = 0; s < gas.fractions.size(); ++s) cells.fractions[s] = gas.fractions[s].data();
  return cells;
}

std::vector<FieldName> snapshot_fields(int carried_species) {
  std::vector<FieldName> fields{
      {"density", "g/cm**3"}, {"temperature", "K"}, {"pressure", "erg/cm**3"}, {"number_density", "cm**-3"}};
  for (const Axis axis : all_axes) fields.push_back({velocity_field(axis), "cm/s"});
  if (carried_species == 0) return fields;
  const int shown = carried_species == chemistry::atomic_species ? carried_species : chemistry::heavy_species;
  for (int s = 0; s < shown; ++s) fields.push_back({fraction_field(s), "dimensionless"});
  fields.push_back({"El_number_density", "cm**-3"});
  return fields;
}

LiveSource LiveSource::nest(std::vector<LiveSource> levels, particles::Particles dark_matter) {
  std::vector<mesh::Geometry> grids;
  grids.reserve(levels.size());
  for (const LiveSource& level : levels) grids.push_back(level.header_.geometry);
  for (LiveSource& level : levels) level.header_.grids = grids;
  for (std::size_t l = levels.size() - 1; l > 0; --l) levels[l - 1].finer_ = std::make_shared<LiveSource>(levels[l]);
  levels[0].gathered_ = std::move(dark_matter);
  return std::move(levels[0]);
}

const particles::Particles& LiveSource::dark_matter() const {
  if (gathered_ && !std::exchange(settled_, true)) particles::settle(grid(), *gathered_);
  return particles_anywhere();
}

std::vector<std::string> LiveSource::gas_fields() const {
  std::vector<std::string> names;
  if (state_.level.contents.gas)
    for (const FieldName& field : snapshot_fields(state_.level.contents.species)) names.push_back(field.name);
  return names;
}

std::string LiveSource::gas_units(const std::string& field) const {
  const std::vector<FieldName> fields = snapshot_fields(chemistry::heavy_species);
  const auto found = std::ranges::find(fields, field, &FieldName::name);
  return found == fields.end() ? "" : found->units;
}

void LiveSource::read(const std::string& field, mesh::Field& values) const {
  const RowReader read_row = rows(field);
  const mesh::Block& block = grid().block;
#pragma omp parallel for
  for (Index row = 0; row < block.row_count(); ++row)
    read_row(block.first_of_row(row), &values[block.first_of_row(row)]);
}

LiveSource::RowReader LiveSource::rows(const std::string& field) const {
  const Index count = grid().block.cells[X];
  const double* rho = state_.level.gas.density.data();
  const double* e = state_.level.gas.energy.data();
  const double to_density = 1 / cube(header_.a());
  const double to_pressure = (header_.gamma - 1) * to_density / square(header_.a());
  // Applies formula(place in memory, value from the first reader) to a row.
  const auto derived = [count](const RowReader& base, auto formula) {
    return [=](Index first, double* out) {
      if (base) base(first, out);
      for_each_in_row(count, [=](Index i) { out[i] = formula(first + i, out[i]); });
    };
  };
  if (field == "density") return derived({}, [=](Index n, double) { return rho[n] * to_density; });
  if (field == "pressure") return derived({}, [=](Index n, double) { return rho[n] * e[n] * to_pressure; });
  if (field == "temperature") return temperature();
  if (field == "number_density")
    return derived(temperature(),
                   [=](Index n, double t) { return rho[n] * e[n] * to_pressure / (constants::boltzmann * t); });
  if (field.starts_with("velocity_")) return velocity(static_cast<Axis>(field.back() - 'x'));
  const double hydrogen = state_.solver->settings().hydrogen_fraction;
  for (int s = 0; s < chemistry::heavy_species; ++s)
    if (field == fraction_field(s))
      return derived(described(s), [scale = facts[s].mass() * hydrogen](Index, double y) { return y * scale; });
  const double to_nuclei = to_density * hydrogen / constants::hydrogen_mass;
  return derived(described(chemistry::electron), [=](Index n, double y) { return y * rho[n] * to_nuclei; });
}

LiveSource::RowReader LiveSource::velocity(Axis axis) const {
  return [this, axis](Index first, double* out) {
    const mesh::Level& level = state_.level;
    const Index s = level.block().next(axis);
    const double* v = &level.gas.velocity[axis][first];
    const double* phi = level.contents.gravity ? &level.potential[first] : v;
    const double owed = level.contents.gravity ? state_.clock.pending_kick : 0;
    const double* below = &level.grid.metric.inverse_gap[axis][level.block().indent];
    const double* above = axis == X ? below + s : below;
    const double scale = 0.5 / header_.a();
    for_each_in_row(level.block().cells[X], [=](Index i) {
      out[i] =
          scale * ((v[i] + v[i + s]) - owed * ((phi[i] - phi[i - s]) * below[i] + (phi[i + s] - phi[i]) * above[i]));
    });
  };
}

LiveSource::RowReader LiveSource::temperature() const {
  if (state_.solver != nullptr) return described(std::nullopt);
  const double scale = (header_.gamma - 1) * state_.mean_weight * constants::hydrogen_mass /
                       (constants::boltzmann * square(header_.a()));
  return [this, scale](Index first, double* out) {
    for_each_in_row(grid().block.cells[X], [&](Index i) { out[i] = state_.level.gas.energy[first + i] * scale; });
  };
}

LiveSource::RowReader LiveSource::described(std::optional<int> species) const {
  const chemistry::Cells cells = as_described_cells(state_.level.gas, header_.a());
  return [this, cells, species](Index first, double* out) {
    // A snapshot takes rows along z, which the processor does not foresee.
    const mesh::Block& block = grid().block;
    for (Index n = first + block.next(Z), end = n + block.cells[X]; n < end; n += mesh::Block::line) {
      prefetch(cells.density + n);
      prefetch(cells.energy + n);
      for (const mesh::Field& fraction : state_.level.gas.fractions) prefetch(fraction.data() + n);
    }
    chemistry::Description wanted;
    (species ? wanted.abundances[*species] : wanted.temperature) = out;
    state_.solver->describe(cells, {first, first + grid().block.cells[X]}, state_.radiation, wanted);
  };
}

}  // namespace phanes::io
