#include "phanes/problems/level_maker.hpp"

#include "phanes/mesh/nesting.hpp"
#include "phanes/mesh/transfer.hpp"

namespace phanes::problems {
namespace {

using mesh::Box;
using mesh::Patch;

constexpr Index rim = 4;    // cells around a local level, so that its lattice does not wrap round
constexpr Index reach = 3;  // of the interpolation, to either side

// Lagrange's, for a place this far beyond node `reach` - 1.
std::array<double, 2 * reach> interpolation_weights(double beyond) {
  std::array<double, 2 * reach> weights{};
  for (Index node = 0; node < 2 * reach; ++node) {
    weights[node] = 1;
    for (Index other = 0; other < 2 * reach; ++other)
      if (other != node)
        weights[node] *= (beyond + static_cast<double>(reach - 1 - other)) / static_cast<double>(node - other);
  }
  return weights;
}

// The parent's nodes that some of a level's need, where both count from the level's corner. Values lie `offset` into
// their cells.
Range nodes_around(const Range& fine, double offset) {
  const auto below = [&](Index i) { return static_cast<Index>(std::floor((static_cast<double>(i) - offset) / 2)); };
  return {below(fine.begin) - reach + 1, below(fine.end - 1) + reach + 1};
}

Patch<double> interpolate(Patch<double>& coarse, Axis axis, const Range& fine, double offset) {
  Box box = coarse.box;
  box[axis] = fine;
  Patch<double> result(box, 1);
  const mesh::View<double> from = coarse[0];
  const mesh::View<double> to = result[0];
  for (Index i = fine.begin; i < fine.end; ++i) {
    const double place = (static_cast<double>(i) - offset) / 2;
    const auto weights = interpolation_weights(place - std::floor(place));
    box[axis] = {i, i + 1};
    mesh::for_each_in(box, [&](Index3 cell) {
      double& sum = to[cell];
      cell[axis] = nodes_around(box[axis], offset).begin;
      for (Index node = 0; node < 2 * reach; ++node, ++cell[axis]) sum += weights[node] * from[cell];
    });
  }
  return result;
}

Index3 minus(const Index3& a, const Index3& b) { return {a[X] - b[X], a[Y] - b[Y], a[Z] - b[Z]}; }

}  // namespace

mesh::Geometry wave_grid(const Context& context, int level, bool local) {
  const mesh::Geometry& own = level == 0 ? context.geometry : context.nested[level - 1];
  mesh::Geometry grid = context.geometry;
  grid.level = level;
  for (const Axis axis : all_axes) {
    grid.cells[axis] <<= level;
    if (!local || own.is_periodic(axis)) continue;
    grid.cells[axis] = own.cells[axis] + 2 * rim;
    grid.first[axis] = own.first[axis] - rim;
    grid.size[axis] = own.spacing(axis) * static_cast<double>(grid.cells[axis]);
  }
  return grid;
}

LevelMaker::LevelMaker(const Generator& generator, const Context& context, const Loading& target, int level,
                       std::optional<Heritage> inherited)
    : generator_(generator),
      context_(context),
      target_(target),
      level_(level == 0 ? target.level : target.nested[level - 1]),
      lattice_(context, level),
      inherited_(std::move(inherited)),
      first_particle_(target.dark_matter.size()) {
  if (level < context.particle_levels && generator.is_local(context, level + 1)) bequest_.emplace();
  if (level == 0) return;
  const mesh::Geometry geometry = wave_grid(context, level, inherited_.has_value());
  wave_grid_.emplace(geometry, mesh::Decomposition(geometry.cells, level_.grid.decomposition.parts()),
                     level_.communicator(), 1);
}

std::optional<Heritage> LevelMaker::make() {
  const mesh::Grid& grid = wave_grid_ ? *wave_grid_ : level_.grid;
  Perturbations perturbations(generator_, context_, grid, inherited_.has_value());
  const auto sink = [this](Quantity quantity, Axis component, mesh::Field& field) {
    receive(quantity, component, field);
  };
  if (level_.contents.gas && wave_grid_) {
    mesh::Field density(grid.block);
    mesh::Field spare(grid.block);
    std::vector<std::string> notes;
    perturbations.make_gas(density, spare, sink, notes);
    for (const std::string& note : notes)
      target_.notes.push_back(fmt::format("Of the {} cells that level {} is cut from, {}", product(grid.geometry.cells),
                                          grid.geometry.level, note));
  } else if (level_.contents.gas) {
    perturbations.make_gas(level_.gas.density, level_.gas.velocity[X], sink, target_.notes);
  }
  if (level_.contents.particles) {
    lay_particles();
    perturbations.make_particles(sink);
  }
  return std::move(bequest_);
}

void LevelMaker::lay_particles() {
  const Cosmology& cosmology = context_.cosmology.value();
  const double mass = (cosmology.omega_matter - cosmology.omega_baryon) * cosmology.critical_density() *
                      level_.geometry().cell_volume();
  const Box points = points_of(level_.communicator().rank());
  particles::Particles& dark = target_.dark_matter;
  if (first_particle_ == 0) dark.expect(mesh::volume(points));
  dark.resize(first_particle_ + mesh::volume(points));
  Index p = first_particle_;
  mesh::for_each_in(points, [&](const Index3& point) {
    dark.mass[p] = mass * lattice_.weight(point);
    dark.id[p] = lattice_.id(point);
    p += dark.mass[p] > 0 ? 1 : 0;
  });
  dark.resize(p);
}

void LevelMaker::receive(Quantity quantity, Axis component, mesh::Field& field) {
  if (!wave_grid_) {
    bequeath(quantity, component, mesh::view(level_.block(), field.data()));
    return store(quantity, component, mesh::view(level_.block(), field.data()));
  }
  const mesh::Grid& waves = *wave_grid_;
  const Index3 shift = minus(waves.geometry.first, level_.geometry().first);
  mesh::View<double> values = mesh::view(waves.block, field.data());
  values.corner = mesh::corner(mesh::shifted(waves.block.box, shift));
  Patch<double> own(points_of(level_.communicator().rank()), 1);
  mesh::Transfer(
      level_.communicator(), [&](int rank) { return mesh::shifted(waves.decomposition.box(rank), shift); },
      [&](int rank) { return points_of(rank); }, waves.geometry.cells)
      .copy(std::array{values}, own.views());
  if (inherited_) add_long_waves(quantity, component, own);
  bequeath(quantity, component, own[0]);
  store(quantity, component, own[0]);
}

void LevelMaker::add_long_waves(Quantity quantity, Axis component, Patch<double>& own) {
  Patch<double> smooth = std::move(inherited_.value().at({quantity, component}));
  for (const Axis axis : all_axes)
    smooth = interpolate(smooth, axis, own.box[axis], offset_of(quantity, component)[axis]);
  const Cosmology& cosmology = context_.cosmology.value();
  const double mean = quantity == Quantity::density ? cosmology.omega_baryon * cosmology.critical_density() : 1;
  std::ranges::transform(own.values, smooth.values, own.values.begin(), [&](double short_waves, double long_waves) {
    if (quantity <= Quantity::temperature) return short_waves * larger(long_waves / mean, Perturbations::least_density);
    return short_waves + (quantity == Quantity::displacement ? 2 : 1) * long_waves;
  });
}

void LevelMaker::bequeath(Quantity quantity, Axis component, const mesh::View<double>& values) {
  if (!bequest_) return;
  const mesh::Grid& child = target_.nested[level_.geometry().level].grid;
  const Lattice lattice(context_, child.geometry.level);
  const Index3 corner = mesh::corner(mesh::covered(level_.geometry(), child.geometry));
  const auto needed = [&](int rank) {
    Box box = lattice.points(child.decomposition.box(rank));
    for (const Axis axis : all_axes) box[axis] = nodes_around(box[axis], offset_of(quantity, component)[axis]);
    return mesh::shifted(box, corner);
  };
  Patch<double> part(needed(child.communicator.rank()), 1);
  mesh::Transfer(
      child.communicator, [&](int rank) { return points_of(rank); }, needed, mesh::periods(level_.geometry()))
      .copy(std::array{values}, part.views());
  part.box = mesh::shifted(part.box, minus({}, corner));
  (*bequest_)[{quantity, component}] = std::move(part);
}

void LevelMaker::store(Quantity quantity, Axis component, const mesh::View<double>& values) {
  if (quantity <= Quantity::gas_velocity) {
    mesh::Gas& gas = level_.gas;
    mesh::Field& field = quantity == Quantity::density       ? gas.density
                         : quantity == Quantity::temperature ? gas.energy
                                                             : gas.velocity[component];
    const mesh::View<double> to = mesh::view(level_.block(), field.data());
    return mesh::for_each_in(level_.block().box, [&](const Index3& cell) { to[cell] = values[cell]; });
  }
  const mesh::Geometry& geometry = level_.geometry();
  const double scale = 1 / static_cast<double>(geometry.refinement(component));
  const bool has_hole = geometry.level < context_.particle_levels;
  particles::Particles& dark = target_.dark_matter;
  Index p = first_particle_;
  mesh::for_each_in(points_of(level_.communicator().rank()), [&](const Index3& point) {
    if (has_hole && lattice_.weight(point) == 0) return;
    if (quantity == Quantity::displacement) {
      dark.position[component][p++] =
          (static_cast<double>(geometry.first[component] + point[component]) + values[point]) * scale;
    } else {
      dark.velocity[component][p++] = values[point];
    }
  });
}

}  // namespace phanes::problems
