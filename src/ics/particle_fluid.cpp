#include "phanes/ics/particle_fluid.hpp"

#include "phanes/mesh/loops.hpp"
#include "phanes/parallel/redistribute.hpp"

namespace phanes::ics {
namespace {

constexpr double quanta_in_a_mean_cell = 0x1p40;

// The part of a triangular cloud that lies below x, which is in units of its reach.
double cloud_below(double x) {
  const double tail = square(larger(1 - std::abs(x), 0)) / 2;
  return x < 0 ? tail : 1 - tail;
}

// Calls body(cell, share) for the cells that a cloud covers along a periodic axis.
template <class Body>
void for_each_share(double position, double reach, Index cells, Body body) {
  for (auto i = static_cast<Index>(std::floor(position - reach)); static_cast<double>(i) < position + reach; ++i) {
    const double lower = static_cast<double>(i) - position;
    body(modulo(i, cells), cloud_below((lower + 1) / reach) - cloud_below(lower / reach));
  }
}

}  // namespace

ParticleFluid::ParticleFluid(const mesh::Grid& grid, double total_mass, double fastest)
    : grid_(grid),
      cell_mass_(total_mass / static_cast<double>(product(grid.geometry.cells))),
      fastest_(larger(fastest, 1e-100)),
      masses_(grid.block.size) {
  for (mesh::Array<Index>& component : momenta_) component = mesh::Array<Index>(grid.block.size);
}

Vec3 ParticleFluid::reach_of(const particles::Particle& particle) const {
  const mesh::Geometry& geometry = grid_.geometry;
  const double length = std::cbrt(particle.mass / cell_mass_ * geometry.cell_volume());
  return {length / geometry.spacing(X), length / geometry.spacing(Y), length / geometry.spacing(Z)};
}

// A particle goes to every rank whose block its cloud touches.
void ParticleFluid::add(const std::vector<particles::Particle>& piece) {
  const mesh::Decomposition& cut = grid_.decomposition;
  parallel::Redistributor<particles::Particle> redistributor(grid_.communicator);
  Triple<std::vector<Index>> places;
  for (const particles::Particle& particle : piece) {
    const Vec3 reach = reach_of(particle);
    for (const Axis axis : all_axes) {
      places[axis].assign(grid_.is_cut(axis) ? 0 : 1, 0);
      if (!grid_.is_cut(axis)) continue;
      for_each_share(particle.position[axis], reach[axis], grid_.geometry.cells[axis], [&](Index i, double) {
        Index3 cell{};
        cell[axis] = i;
        const Index place = cut.place(cut.owner(cell))[axis];
        if (std::ranges::count(places[axis], place) == 0) places[axis].push_back(place);
      });
    }
    for (const Index k : places[Z])
      for (const Index j : places[Y])
        for (const Index i : places[X]) redistributor.add(cut.rank_at({i, j, k}), particle);
  }
  for (const particles::Particle& particle : redistributor.deliver()) deposit(particle);
}

void ParticleFluid::deposit(const particles::Particle& particle) {
  const mesh::Block& block = grid_.block;
  const Vec3 reach = reach_of(particle);
  Vec3 speed;
  for (const Axis axis : all_axes) {
    speed[axis] = particle.velocity[axis] / fastest_;
    shares_[axis].clear();
    for_each_share(particle.position[axis], reach[axis], grid_.geometry.cells[axis], [&](Index i, double share) {
      if (block.box[axis].contains(i)) shares_[axis].emplace_back(i - block.box[axis].begin, share);
    });
  }
  const double quanta = particle.mass / cell_mass_ * quanta_in_a_mean_cell;
  for (const auto& [k, along_z] : shares_[Z]) {
    for (const auto& [j, along_y] : shares_[Y]) {
      for (const auto& [i, along_x] : shares_[X]) {
        const Index n = block.index(i, j, k);
        const double mass = quanta * along_z * along_y * along_x;
        masses_[n] += static_cast<Index>(std::rint(mass));
        for (const Axis axis : all_axes) momenta_[axis][n] += static_cast<Index>(std::rint(mass * speed[axis]));
      }
    }
  }
}

mesh::Field ParticleFluid::density() const {
  mesh::Field values(grid_.block);
  mesh::for_each_cell(grid_.block,
                      [&](Index n) { values[n] = static_cast<double>(masses_[n]) / quanta_in_a_mean_cell; });
  return values;
}

mesh::Field ParticleFluid::velocity(Axis axis) const {
  mesh::Field values(grid_.block);
  mesh::for_each_cell(grid_.block, [&](Index n) {
    values[n] = fastest_ * static_cast<double>(momenta_[axis][n]) / larger(static_cast<double>(masses_[n]), 1);
  });
  return values;
}

}  // namespace phanes::ics
