#include "phanes/hydro/gauge.hpp"

namespace phanes::hydro {

Gauge::Gauge(const mesh::Block& block, Axis along, mesh::Side which, const mesh::Box& layer, int species_count)
    : axis(along), side(which), total(layer, species + species_count) {
  if (mesh::volume(layer) == 0) return;
  Index3 shift;
  for (const Axis a : all_axes) shift[a] = (a == axis && side == mesh::upper ? 1 : 0) - block.box[a].begin;
  mesh::Box faces = mesh::shifted(layer, shift);
  for (const Axis a : across(axis)) faces[a].end += block.is_flat(a) ? 0 : 1;
  latest = {faces, total.count};
  for (const Axis a : across(axis)) next_[a] = block.is_flat(a) ? 0 : latest[mass].stride[a];
}

// A cell's momentum is its mass times the mean velocity of two faces, and so is what leaves it.
void Gauge::accumulate() {
  const Index3 count = mesh::extent(total.box);
  for (Index quantity = 0; quantity < latest.count; ++quantity) {
    const bool is_momentum = quantity >= momentum && quantity < central_mass && quantity - momentum != axis;
    const Index next = is_momentum ? next_[quantity - momentum] : 0;
    const mesh::View<double> carried = latest[quantity];
    const double* flux = latest[mass].origin;
    double* sum = total[quantity].origin;
    mesh::for_each_in(mesh::whole(count), [&](const Index3& cell) {
      const Index n = cell[X] + cell[Y] * carried.stride[Y] + cell[Z] * carried.stride[Z];
      *sum++ += is_momentum ? flux[n] * (carried.origin[n] + carried.origin[n + next]) / 2 : carried.origin[n];
    });
  }
}

}  // namespace phanes::hydro
