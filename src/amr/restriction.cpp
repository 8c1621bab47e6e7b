#include "phanes/amr/restriction.hpp"

namespace phanes::amr {
namespace {

// Calls body(cell, n) for the first coarse cell of each row, with the place in the child's memory of its lower corner.
template <class Body>
void for_each_coarse_row(const mesh::Block& fine, const Box& coarse, Body body) {
  const Index3 count = extent(coarse);
#pragma omp parallel for collapse(2)
  for (Index k = 0; k < count[Z]; ++k)
    for (Index j = 0; j < count[Y]; ++j)
      body(Index3{coarse[X].begin, coarse[Y].begin + j, coarse[Z].begin + k}, fine.index(0, 2 * j, 2 * k));
}

// Along a flat axis the same cell counts twice.
template <class Term>
double sum_of_four(Index n, Index along, Index across, Term term) {
  return (term(n) + term(n + along)) + (term(n + across) + term(n + along + across));
}

bool is_centred(const mesh::FieldInfo& info) { return !info.face && !info.is_derived(); }

}  // namespace

Restriction::Restriction(mesh::Level& parent, mesh::Level& child)
    : parent_(parent),
      child_(child),
      pair_(parent.grid, child.grid),
      fine_(child.gas.fields(is_centred)),
      means_(pair_.under(child.block().box), std::ssize(fine_)),
      cells_(
          parent.communicator(), [&](int rank) { return pair_.under(pair_.child_box(rank)); },
          [&](int rank) { return parent.grid.decomposition.box(rank); }, periods(parent.geometry())) {
  for (const Axis axis : all_axes)
    faces_.emplace_back(
        parent.communicator(), [&](int rank) { return faces_under(axis, rank); },
        [&](int rank) { return parent.grid.decomposition.box(rank); }, periods(parent.geometry()));
}

Box Restriction::faces_under(Axis axis, int rank) const {
  Box box = pair_.under(pair_.child_box(rank));
  if (child_.geometry().boundaries[axis][mesh::lower] == mesh::Boundary::nested)
    box[axis].begin = std::max(box[axis].begin, pair_.covered[axis].begin + 1);
  return box;
}

void Restriction::restrict_cells() {
  const mesh::Block& block = child_.block();
  const Index3 next = block.next();
  const auto mean = [next](Index n, auto term) {
    return (sum_of_four(n, next[X], next[Y], term) + sum_of_four(n + next[Z], next[X], next[Y], term)) / 8;
  };
  std::vector<View<double>> targets;
  for (mesh::Field* field : parent_.gas.fields(is_centred))
    targets.push_back(mesh::view(parent_.block(), field->data()));
  const std::vector<View<double>> means = means_.views();
  const Index count = means_.box[X].size();
  for_each_coarse_row(block, means_.box, [&](const Index3& cell, Index first) {
    const double* rho = child_.gas.density.data();
    const double* density = &means[0][cell];
    for (std::size_t field = 0; field < fine_.size(); ++field) {
      const double* q = fine_[field]->data();
      double* out = &means[field][cell];
      if (fine_[field]->info.restriction == mesh::FieldInfo::by_volume) {
        for (Index i = 0; i < count; ++i) out[i] = mean(first + 2 * i, [=](Index n) { return q[n]; });
      } else {
        for (Index i = 0; i < count; ++i)
          out[i] = mean(first + 2 * i, [=](Index n) { return rho[n] * q[n]; }) / density[i];
      }
    }
  });
  cells_.copy(means, targets);
}

void Restriction::restrict_velocities() {
  const mesh::Block& block = child_.block();
  const double* rho = child_.gas.density.data();
  const Index count = means_.box[X].size();
  const View<double> means = means_[0];
  for (const Axis axis : all_axes) {
    const double* v = child_.gas.velocity[axis].data();
    const Index below = block.next(axis);
    const Index along = block.next(across(axis)[0]);
    const Index beside = block.next(across(axis)[1]);
    const auto mass = [=](Index n) { return rho[n - below] + rho[n]; };
    for_each_coarse_row(block, means_.box, [&](const Index3& cell, Index first) {
      double* out = &means[cell];
      for (Index i = 0; i < count; ++i)
        out[i] = sum_of_four(first + 2 * i, along, beside, [=](Index n) { return mass(n) * v[n]; }) /
                 sum_of_four(first + 2 * i, along, beside, mass);
    });
    faces_[axis].copy(std::array{means}, std::array{mesh::view(parent_.block(), parent_.gas.velocity[axis].data())});
  }
}

}  // namespace phanes::amr
