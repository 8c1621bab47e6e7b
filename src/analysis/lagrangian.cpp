#include "phanes/analysis/lagrangian.hpp"

#include "phanes/core/constants.hpp"

namespace phanes::analysis {

double halo_radius(const Cosmology& cosmology, const Halo& halo) {
  const double density = 200 * cosmology.dark_density();
  return larger(halo.mean.radius, std::cbrt(3 * halo.mass / (4 * constants::pi * density)));
}

Box lagrangian_box(const io::Source& source, const Catalogue& catalogue, const Halo& halo, double radius) {
  const PeriodicBox box(source.grid());
  const particles::Particles& particles = source.dark_matter();
  const Index3& cells = source.grid().geometry.cells;
  std::array<double, 6> reach{};  // below and above the centre, along each axis
  const auto trace = [&](Index place) {
    const Index id = particles.id[place];
    const Index3 corner = cell_of(id, cells);
    const Vec3 offset = box.offset(
        halo.centre, {static_cast<double>(corner[X]), static_cast<double>(corner[Y]), static_cast<double>(corner[Z])});
    for (const Axis axis : all_axes) {
      reach[axis] = larger(-offset[axis], reach[axis]);
      reach[3 + axis] = larger(offset[axis], reach[3 + axis]);
    }
  };
  std::ranges::for_each(catalogue.members(halo), trace);
  for (Index i = 0; i < particles.size(); ++i)
    if (box.length_squared(box.offset(halo.centre, particles.get(i).position)) < square(radius)) trace(i);
  source.grid().communicator.max(reach);
  Box region;
  for (const Axis axis : all_axes)  // a particle stands for half a cell to either side
    region[axis] = {static_cast<Index>(std::floor(halo.centre[axis] - reach[axis] - 0.5)),
                    static_cast<Index>(std::ceil(halo.centre[axis] + reach[3 + axis] + 0.5))};
  return region;
}

}  // namespace phanes::analysis
