#include "phanes/ics/level_generator.hpp"

#include <numeric>

#include "phanes/amr/nesting.hpp"
#include "phanes/mesh/loops.hpp"
#include "phanes/parallel/transfer.hpp"

namespace phanes::ics {
namespace {

constexpr Index rim = 4;  // cells around a local level, so that its lattice does not wrap round

// How many nodes to either side an interpolation takes. A level's own modes go up to its Nyquist frequency, and a short
// stencil would lose half of their power. Inherited ones are twice as long, and known only a little beyond it.
constexpr Index far_reach = 16;
constexpr Index near_reach = 3;

// Lagrange's interpolation weights, for a place this far beyond node `reach` - 1.
std::vector<double> interpolation_weights(double beyond, Index reach) {
  std::vector<double> weights(2 * reach, 1);
  for (Index node = 0; node < 2 * reach; ++node)
    for (Index other = 0; other < 2 * reach; ++other)
      if (other != node)
        weights[node] *= (beyond + static_cast<double>(reach - 1 - other)) / static_cast<double>(node - other);
  return weights;
}

// The parent's nodes that a range of fine ones needs, from the level's corner. Values lie `offset` into a cell.
Range nodes_around(const Range& fine, double offset, Index reach) {
  const auto below = [&](Index i) { return static_cast<Index>(std::floor((static_cast<double>(i) - offset) / 2)); };
  return {below(fine.begin) - reach + 1, below(fine.end - 1) + reach + 1};
}

BoxBuffer<double> interpolate(BoxBuffer<double>& coarse, Axis axis, const Range& fine, double offset, Index reach) {
  Box box = coarse.box;
  box[axis] = fine;
  BoxBuffer<double> result(box, 1);
  const View<double> from = coarse[0];
  const View<double> to = result[0];
  for (Index i = fine.begin; i < fine.end; ++i) {
    const double place = (static_cast<double>(i) - offset) / 2;
    const std::vector<double> weights = interpolation_weights(place - std::floor(place), reach);
    box[axis] = {i, i + 1};
    const Index first = nodes_around(box[axis], offset, reach).begin;
    for_each_in(box, [&](const Index3& cell) {
      Index3 start = cell;
      start[axis] = first;
      const double* nodes = &from[start];
      double sum = 0;
      for (Index node = 0; node < 2 * reach; ++node) sum += weights[node] * nodes[node * from.stride[axis]];
      to[cell] = sum;
    });
  }
  return result;
}

// Calls body(row, the box of its points) for the rows of a box, with y fastest. Threads share them out.
template <class Body>
void for_each_numbered_row(const Box& box, Body body) {
#pragma omp parallel for
  for (Index row = 0; row < box[Y].size() * box[Z].size(); ++row) {
    const Index j = box[Y].begin + row % box[Y].size();
    const Index k = box[Z].begin + row / box[Y].size();
    body(row, Box{box[X], Range{j, j + 1}, Range{k, k + 1}});
  }
}

Index3 minus(const Index3& a, const Index3& b) { return {a[X] - b[X], a[Y] - b[Y], a[Z] - b[Z]}; }

}  // namespace

mesh::Geometry mode_grid(const Context& context, int level, bool local) {
  const mesh::Geometry& own = context.geometry_of(level);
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

LevelGenerator::LevelGenerator(const GeneratorSetup& setup, const Context& context, const Loading& target, int level,
                               std::optional<InheritedFields> inherited)
    : setup_(setup),
      context_(context),
      target_(target),
      level_(target.at(level)),
      lattice_(context, level),
      inherited_(std::move(inherited)) {
  if (level < context.particle_levels && setup.is_local(context, level + 1)) for_next_level_.emplace();
  if (level == 0) return;
  const mesh::Geometry geometry = mode_grid(context, level, inherited_.has_value());
  mode_grid_.emplace(geometry, mesh::Decomposition(geometry.cells, level_.grid.decomposition.parts()),
                     level_.communicator(), 1);
}

std::optional<InheritedFields> LevelGenerator::make() {
  const mesh::Grid& grid = mode_grid_ ? *mode_grid_ : level_.grid;
  Perturbations perturbations(setup_, context_, grid, inherited_.has_value());
  const auto sink = [this](Quantity quantity, Axis component, mesh::Field& field) {
    receive(quantity, component, field);
  };
  if (level_.contents.has_gas() && mode_grid_) {
    mesh::Field density(grid.block);
    mesh::Field spare(grid.block);
    std::vector<std::string> notes;
    perturbations.make_gas(density, spare, sink, notes);
    for (const std::string& note : notes)
      target_.notes.push_back(fmt::format("Of the {} cells that level {} is cut from, {}", product(grid.geometry.cells),
                                          grid.geometry.level, note));
  } else if (level_.contents.has_gas()) {
    perturbations.make_gas(level_.gas.density, level_.gas.velocity[X], sink, target_.notes);
  }
  if (level_.contents.particles && !setup_.lattice) {
    lay_particles();
    perturbations.make_particles(sink);
  }
  return std::move(for_next_level_);
}

bool LevelGenerator::has_particle(const Index3& point) const {
  return level_.geometry().level == context_.particle_levels || lattice_.weight(point) > 0;
}

// Calls body(place among the dark matter, point) for this level's particles.
template <class Body>
void LevelGenerator::for_each_particle(Body body) const {
  for_each_numbered_row(points_of(level_.communicator().rank()), [&](Index row, const Box& points) {
    Index p = row_starts_[row];
    for_each_in(points, [&](const Index3& point) {
      if (has_particle(point)) body(p++, point);
    });
  });
}

void LevelGenerator::lay_particles() {
  const Cosmology& cosmology = context_.cosmology.value();
  const double mass = cosmology.dark_density() * level_.geometry().cell_volume();
  const Box points = points_of(level_.communicator().rank());
  particles::Particles& dark = target_.dark_matter;
  row_starts_.assign(points[Y].size() * points[Z].size() + 1, 0);
  for_each_numbered_row(points, [&](Index row, const Box& in_row) {
    for_each_in(in_row, [&](const Index3& point) { row_starts_[row] += has_particle(point) ? 1 : 0; });
  });
  std::exclusive_scan(row_starts_.begin(), row_starts_.end(), row_starts_.begin(), dark.size());
  if (dark.size() == 0) dark.expect(volume(points));
  dark.resize_in_parallel(row_starts_.back());
  for_each_particle([&](Index p, const Index3& point) {
    dark.mass[p] = mass * lattice_.weight(point);
    dark.id[p] = lattice_.id(point);
  });
}

void LevelGenerator::receive(Quantity quantity, Axis component, mesh::Field& field) {
  const mesh::Grid& modes = mode_grid_ ? *mode_grid_ : level_.grid;
  const Index3 shift = minus(modes.geometry.first, level_.geometry().first);
  const auto has_modes = [&](int rank) { return shifted(modes.decomposition.box(rank), shift); };
  const auto has_points = [&](int rank) { return points_of(rank); };
  View<double> values = mesh::view(modes.block, field.data());
  values.corner = corner(has_modes(level_.communicator().rank()));
  BoxBuffer<double> long_modes = inherited_ ? std::move(inherited_->at({quantity, component})) : BoxBuffer<double>();
  if (for_next_level_) {
    const Vec3 offset = offset_of(quantity, component);
    BoxBuffer<double> next = on_next_level(values, has_modes, modes.geometry.cells, offset, far_reach);
    if (inherited_)
      add_long_modes(quantity, next,
                     on_next_level(long_modes[0], has_points, amr::periods(level_.geometry()), offset, near_reach));
    if (quantity == Quantity::displacement)
      for (double& cells : next.values) cells *= 2;
    (*for_next_level_)[{quantity, component}] = std::move(next);
  }
  if (!mode_grid_) return store(quantity, component, values);
  BoxBuffer<double> own(points_of(level_.communicator().rank()), 1);
  parallel::Transfer(level_.communicator(), has_modes, has_points, modes.geometry.cells)
      .copy(std::array{values}, own.views());
  if (inherited_) add_long_modes(quantity, own, long_modes);
  store(quantity, component, own[0]);
}

void LevelGenerator::add_long_modes(Quantity quantity, BoxBuffer<double>& short_modes,
                                    const BoxBuffer<double>& long_modes) const {
  const Cosmology& cosmology = context_.cosmology.value();
  const double mean = quantity == Quantity::density ? cosmology.gas_density() : 1;
  const auto join = [&](double fine, double coarse) {
    if (quantity > Quantity::temperature) return fine + coarse;
    return mean * larger(fine / mean * coarse / mean, Perturbations::least_density);
  };
  std::ranges::transform(short_modes.values, long_modes.values, short_modes.values.begin(), join);
}

// Interpolates to the next level from values on this one, of which each rank holds a box.
BoxBuffer<double> LevelGenerator::on_next_level(const View<double>& values, const parallel::Transfer::Boxes& held,
                                                const Index3& period, const Vec3& offset, Index reach) const {
  const mesh::Grid& child = target_.nested[level_.geometry().level]->grid;
  const Lattice lattice(context_, child.geometry.level);
  const Index3 corner = phanes::corner(amr::covered(level_.geometry(), child.geometry));
  const auto needed = [&](int rank) {
    Box box = lattice.points(child.decomposition.box(rank));
    for (const Axis axis : all_axes) box[axis] = nodes_around(box[axis], offset[axis], reach);
    return shifted(box, corner);
  };
  BoxBuffer<double> part(needed(child.communicator.rank()), 1);
  parallel::Transfer(child.communicator, held, needed, period).copy(std::array{values}, part.views());
  part.box = shifted(part.box, minus({}, corner));
  const Box points = lattice.points(child.block.box);
  for (const Axis axis : all_axes) part = interpolate(part, axis, points[axis], offset[axis], reach);
  return part;
}

void LevelGenerator::store(Quantity quantity, Axis component, const View<double>& values) {
  if (quantity <= Quantity::gas_velocity) {
    mesh::Gas& gas = level_.gas;
    mesh::Field& field = quantity == Quantity::density       ? gas.density
                         : quantity == Quantity::temperature ? gas.energy
                                                             : gas.velocity[component];
    return mesh::for_each_located_cell(level_.block(), [&](Index n, const Index3& cell) { field[n] = values[cell]; });
  }
  const mesh::Geometry& geometry = level_.geometry();
  const double scale = 1 / static_cast<double>(geometry.refinement(component));
  particles::Particles& dark = target_.dark_matter;
  for_each_particle([&](Index p, const Index3& point) {
    if (quantity == Quantity::displacement) {
      dark.position[component][p] =
          (static_cast<double>(geometry.first[component] + point[component]) + values[point]) * scale;
    } else {
      dark.velocity[component][p] = values[point];
    }
  });
}

}  // namespace phanes::ics
