#pragma once

#include <vector>

#include "phanes/analysis/cells.hpp"
#include "phanes/analysis/point_tree.hpp"
#include "phanes/io/source.hpp"

namespace phanes::analysis {

// Lengths are comoving cm, and masses grams.
struct Sphere {
  Vec3 centre;  // in grid coordinates
  double radius = 0;
  double dark_mass = 0;
  double gas_mass = 0;

  double mass() const { return dark_mass + gas_mass; }
};

// What else a sphere holds. A cell counts if its centre is inside.
struct SphereContents {
  double peak_density = 0;  // of the gas, proper
  GridCell peak;
  double cold_gas_mass = 0;  // under 400 K and above 100 hydrogen nuclei per cm^3 (Kulkarni et al. 2021)
  Index heavy_particles = 0;
};

// Measures the mass in spheres, wherever they lie. Each rank asks about its own, and all calls are collective.
class SphereMasses {
 public:
  // Where the source has baryons but not their density, they are taken to follow the dark matter.
  SphereMasses(const io::Source& source, const PeriodicBox& box);

  // Resizes each sphere until its mean comoving density is the given one, by going again and again to the radius that
  // its mass would have at that density. It starts from the dark mass that it is given, and ends at a radius of zero
  // if it is left with no particle.
  void fit(std::vector<Sphere>& spheres, double density) const;

  // Particles are heavy above the given mass.
  std::vector<SphereContents> inspect(const std::vector<Sphere>& spheres, double heavy) const;

 private:
  struct Question;
  struct Answer;

  void weigh(std::vector<Sphere>& spheres, const std::vector<Index>& which, const std::vector<double>& quanta) const;
  template <class Reply>
  auto ask(const std::vector<Question>& own, Reply reply) const;
  template <class Body>
  void for_each_cell_near(const Question& question, Body body) const;
  template <class Ask>
  void ask_nested_grids(const Question& question, Ask ask) const;
  Answer answer(const Question& question) const;
  Index gas_within(const Question& question) const;
  double part_within(const Vec3& offset, double radius) const;

  const io::Source& source_;
  const PeriodicBox& box_;
  PointTree particles_;
  std::vector<mesh::Field> gas_density_;   // by grid
  std::vector<std::vector<Box>> covered_;  // likewise
  double cell_volume_;                     // proper, of the root grid
  double gas_per_dark_mass_;
};

}  // namespace phanes::analysis
