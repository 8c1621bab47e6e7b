#include "phanes/io/checkpoint.hpp"

#include <nlohmann/json.hpp>

#include <bit>

#include "phanes/core/errors.hpp"
#include "phanes/core/instruction_set.hpp"
#include "phanes/io/header.hpp"
#include "phanes/io/integrity.hpp"
#include "phanes/particles/migration.hpp"

namespace phanes::io {
namespace {

using particles::Particle;

constexpr Index checkpoint_version = 2;
constexpr const char* checkpoint_format = "phanes-checkpoint";
constexpr Index piece_size = Index{1} << 18;  // values that pass through memory at once

using DatasetChecksum = Checksum<std::uint64_t>;

Index text_checksum(const std::string& text) { return std::bit_cast<Index>(Fingerprint{}.add(text).hash); }

void require_match(const DatasetChecksum& checksum, const hdf5::Object& dataset, const std::string& name) {
  if (checksum.total(dataset.ranks()) != dataset.whole("checksum"))
    throw InputError("{} is damaged: {} does not match its checksum.", dataset.path().string(), name);
}

constexpr std::array particle_columns{"position_x", "position_y", "position_z", "velocity_x",
                                      "velocity_y", "velocity_z", "mass"};

template <class AnyParticle>
auto& attribute(AnyParticle& particle, std::size_t column) {
  return column < 3 ? particle.position[column] : column < 6 ? particle.velocity[column - 3] : particle.mass;
}

hdf5::Shape raw_shape(const mesh::Geometry& geometry) {
  return {geometry.cells[Z], geometry.cells[Y], geometry.cells[X]};
}

// Takes a block through a small buffer, some planes at a time. Every rank makes equally many calls to move(slab,
// buffer). `exchange(row in the field, row in the buffer)` runs before that if writing, and after it if reading.
template <class Move, class Exchange>
DatasetChecksum in_pieces(const mesh::Grid& grid, bool writing, Move move, Exchange exchange) {
  const mesh::Block& block = grid.block;
  const Index3 largest = grid.decomposition.largest_block();
  const Index thickness = std::max<Index>(1, piece_size / (largest[X] * largest[Y]));
  mesh::Array<double> buffer(std::min(thickness, block.cells[Z]) * block.cells[X] * block.cells[Y]);
  const Index3 n = grid.geometry.cells;
  const Index3 origin = corner(block.box);
  DatasetChecksum checksum;
  for (Index first = 0; first < largest[Z]; first += thickness) {
    const Range planes{std::min(first, block.cells[Z]), std::min(first + thickness, block.cells[Z])};
    const hdf5::Slab slab{{origin[Z] + planes.begin, origin[Z] + planes.end}, block.box[Y], block.box[X]};
    if (!writing) move(slab, buffer.data());
    double* row = buffer.data();
    for (Index k = planes.begin; k < planes.end; ++k) {
      for (Index j = 0; j < block.cells[Y]; ++j, row += block.cells[X]) {
        exchange(block.index(0, j, k), row);
        checksum.add(((origin[Z] + k) * n[Y] + origin[Y] + j) * n[X] + origin[X], row, block.cells[X]);
      }
    }
    if (writing) move(slab, buffer.data());
  }
  return checksum;
}

std::string gas_group(Index grid) { return grid == 0 ? "gas" : fmt::format("gas_level{}", grid); }

void write_gas(const hdf5::Object& group, const mesh::Level& level) {
  for (const mesh::Field* registered : level.gas.fields()) {
    const mesh::Field& field = *registered;
    if (field.info.is_derived()) continue;
    const hdf5::Object dataset =
        group.create_dataset(field.info.name, raw_shape(level.geometry()), hdf5::Type::float64);
    const DatasetChecksum checksum = in_pieces(
        level.grid, true, [&](const hdf5::Slab& slab, const double* values) { dataset.write(slab, values); },
        [&](Index first, double* row) { std::copy_n(&field[first], level.block().cells[X], row); });
    dataset.set("checksum", checksum.total(group.ranks()));
    auto inflow =
        std::bit_cast<std::array<Index, 6>>(level.grid.is_first_rank() ? field.inflow : decltype(field.inflow){});
    group.ranks().sum(inflow);  // as bits, for the ranks that have no block
    dataset.set("inflow", std::bit_cast<std::array<double, 6>>(inflow));
  }
}

void read_gas(const hdf5::Object& group, mesh::Level& level) {
  for (mesh::Field* registered : level.gas.fields()) {
    mesh::Field& field = *registered;
    if (field.info.is_derived() || (!field.info.is_read_by_sources() && !group.has(field.info.name))) continue;
    const hdf5::Object dataset = group.open(field.info.name);
    dataset.require_shape(raw_shape(level.geometry()));
    const DatasetChecksum checksum = in_pieces(
        level.grid, false, [&](const hdf5::Slab& slab, double* values) { dataset.read(slab, values); },
        [&](Index first, const double* row) { std::copy_n(row, level.block().cells[X], &field[first]); });
    require_match(checksum, dataset, field.info.name);
    const std::vector<double> inflow = dataset.reals("inflow", 6);
    for (const Axis axis : all_axes)
      field.inflow[axis] = {inflow[2 * std::size_t{axis}], inflow[2 * std::size_t{axis} + 1]};
  }
}

void write_raw_particles(const hdf5::Object& group, const particles::Particles& dark_matter) {
  const parallel::Communicator& ranks = group.ranks();
  const Index total = ranks.sum(dark_matter.size());
  std::vector<hdf5::Object> datasets;
  datasets.reserve(particle_columns.size());
  for (const char* name : particle_columns)
    datasets.push_back(group.create_dataset(name, {total}, hdf5::Type::float64));
  std::array<DatasetChecksum, particle_columns.size()> checksums;
  std::vector<double> values;
  const auto fetch = [&](std::span<const Index> places, Particle* copies) {
    std::ranges::transform(places, copies, [&](Index i) { return dark_matter.get(i); });
  };
  particles::store_by_id(ranks, dark_matter, fetch, [&](Range ids, const std::vector<Particle>& piece) {
    values.resize(piece.size());
    for (std::size_t column = 0; column < datasets.size(); ++column) {
      std::ranges::transform(piece, values.begin(),
                             [=](const Particle& particle) { return attribute(particle, column); });
      checksums[column].add(ids.begin, values.data(), ids.size());
      datasets[column].write({ids}, values.data());
    }
  });
  for (std::size_t column = 0; column < datasets.size(); ++column)
    datasets[column].set("checksum", checksums[column].total(ranks));
}

// The file has been verified, so the positions are fit to route particles by.
void read_raw_particles(const hdf5::Object& group, const amr::Tree& tree, particles::Particles& dark_matter) {
  std::vector<hdf5::Object> datasets;
  datasets.reserve(particle_columns.size());
  for (const char* name : particle_columns) datasets.push_back(group.open(name));
  const auto read = [&](Range ids) {
    std::vector<Particle> piece(ids.size());
    std::vector<double> values(ids.size());
    for (std::size_t column = 0; column < datasets.size(); ++column) {
      datasets[column].read({ids}, values.data());
      for (Index i = 0; i < ids.size(); ++i) attribute(piece[i], column) = values[i];
    }
    for (Index i = 0; i < ids.size(); ++i) piece[i].id = ids.begin + i;
    return piece;
  };
  const Index total = datasets.front().shape().at(0);
  tree.size() == 1 ? particles::load_by_id(tree[0].grid, total, read, dark_matter)
                   : particles::deal_by_id(group.ranks(), total, read, dark_matter);
}

void verify_dataset(const hdf5::Object& dataset, const std::string& name) {
  const parallel::Communicator& ranks = dataset.ranks();
  const hdf5::Shape shape = dataset.shape();
  hdf5::Slab slab;
  Index layer = 1;
  for (const Index length : shape) {
    layer *= slab.empty() ? 1 : length;
    slab.push_back({0, length});
  }
  if (shape.empty() || layer < 1) throw InputError("{} is damaged: {} is empty.", dataset.path().string(), name);
  const Index thickness = std::max<Index>(1, piece_size / layer);
  std::vector<double> values;
  DatasetChecksum checksum;
  for (Index round = 0; round < shape[0]; round += thickness * ranks.size()) {
    const Index first = round + thickness * ranks.rank();
    slab[0] = {std::min(first, shape[0]), std::min(first + thickness, shape[0])};
    values.resize(slab[0].size() * layer);
    dataset.read(slab, values.data());
    checksum.add(slab[0].begin * layer, values.data(), std::ssize(values));
  }
  require_match(checksum, dataset, name);
}

}  // namespace

void write_checkpoint(const Output& output, const CheckpointRecord& record, const evolve::Integrator& run) {
  const amr::Tree& tree = run.tree();
  hdf5::File file = hdf5::File::create(output, run.communicator());
  file.set("format", checkpoint_format);
  file.set("format_version", checkpoint_version);
  file.set("step", run.clock().step);
  file.set("time", run.clock().time);
  file.set("redshift", run.clock().redshift);
  file.set("pending_kick", run.clock().pending_kick);
  file.set("pending_drift", run.clock().pending_drift);
  nlohmann::json json{{"tables", record.tables},
                      {"numbers", record.numbers},
                      {"halo_tracks", record.halo_tracks},
                      {"instruction_set", instruction_set},
                      {"collapse_rate", run.collapse().rate},
                      {"is_regrid_due", run.lacking_bytes().has_value()}};
  for (Index grid = 1; grid < tree.size(); ++grid) json["nested_steps"].push_back(run.grid(grid).clock.step);
  for (const amr::Placement& placement : amr::placements_of(tree.layout()))
    json["nested_grids"].push_back(
        {{"parent", placement.parent}, {"corner", corner(placement.covered)}, {"cells", extent(placement.covered)}});
  const std::string extras = json.dump(-1, ' ', false, nlohmann::json::error_handler_t::replace);
  file.set("parameters_yaml", record.parameters_yaml);
  file.set("record_json", extras);
  file.set("checksum", text_checksum(record.parameters_yaml + extras));
  for (Index grid = 0; grid < tree.size() && tree[0].contents.has_gas(); ++grid)
    write_gas(file.create_group(gas_group(grid)), tree[grid]);
  if (particles::Particles room; run.particles())
    write_raw_particles(file.create_group("particles"), run.particles()->all(room));
  file.commit();
}

double checkpoint_bytes(const mesh::Contents& contents, Index cells, Index particle_count) {
  return 8 * (static_cast<double>(cells) * static_cast<double>(contents.gas.size()) +
              static_cast<double>(particle_count) * particle_columns.size());
}

CheckpointRecord read_checkpoint_record(const Path& path, const parallel::Communicator& ranks) {
  const hdf5::File file = hdf5::File::open(path, ranks);
  const Index version = require_format(file, checkpoint_format, checkpoint_version);
  CheckpointRecord record{.parameters_yaml = file.text("parameters_yaml"),
                          .clock = {file.whole("step"), file.real("time"), file.real("redshift"),
                                    file.real("pending_kick"), version > 1 ? file.real("pending_drift") : 0},
                          .version = version};
  const std::string extras = file.text("record_json");
  if (text_checksum(record.parameters_yaml + extras) != file.whole("checksum"))
    throw InputError("{} is damaged: its parameters do not match their checksum.", path.string());
  const auto json = nlohmann::json::parse(extras);
  json.at("tables").get_to(record.tables);
  json.at("numbers").get_to(record.numbers);
  record.has_intermediates =
      file.has(gas_group(0)) && file.open(gas_group(0)).has(std::string(chemistry::properties[chemistry::H2II].name));
  record.collapse.rate = json.value("collapse_rate", 0.0);
  record.halo_tracks = json.value("halo_tracks", "");
  record.instruction_set = json.value("instruction_set", "");
  record.is_regrid_due = json.value("is_regrid_due", false);
  if (json.contains("nested_steps")) json.at("nested_steps").get_to(record.nested_steps);
  for (const auto& grid : json.value("nested_grids", nlohmann::json::array()))
    record.nested_grids.push_back({grid.at("parent"), shifted(whole(grid.at("cells")), grid.at("corner"))});
  return record;
}

evolve::State read_checkpoint_state(const Path& path, const CheckpointRecord& record, amr::Tree tree) {
  const hdf5::File file = hdf5::File::open(path, tree[0].communicator());
  for (Index grid = 0; grid < tree.size() && tree[0].contents.has_gas(); ++grid)
    read_gas(file.open(gas_group(grid)), tree[grid]);
  particles::Particles dark_matter;
  if (tree[0].contents.particles) read_raw_particles(file.open("particles"), tree, dark_matter);
  return {std::move(tree),     std::move(dark_matter), record.clock,
          record.nested_steps, record.collapse,        record.is_regrid_due};
}

void verify_checkpoint(const Path& path, const parallel::Communicator& ranks) {
  const bool has_checksum = verify_file(path, ranks);
  read_checkpoint_record(path, ranks);
  if (has_checksum) return;
  const hdf5::File file = hdf5::File::open(path, ranks);
  for (const std::string& group : file.members())
    for (const std::string& name : file.open(group).members())
      verify_dataset(file.open(group).open(name), fmt::format("/{}/{}", group, name));
}

}  // namespace phanes::io
