#pragma once

#include <map>

#include "phanes/ics/lattice.hpp"
#include "phanes/ics/perturbations.hpp"
#include "phanes/parallel/transfer.hpp"

namespace phanes::ics {

// A level's fields at a rank's points of the next, for a next level that cannot make the long modes itself.
using InheritedFields = std::map<std::pair<Quantity, Axis>, BoxBuffer<double>>;

// The periodic grid for a level's modes: the whole box at its resolution, or a local level itself with a margin.
mesh::Geometry mode_grid(const Context& context, int level, bool local);

// Gives one level its generated gas, and adds its particles. Collective.
class LevelGenerator {
 public:
  LevelGenerator(const GeneratorSetup& setup, const Context& context, const Loading& target, int level,
                 std::optional<InheritedFields> inherited);

  // Returns what the next level needs, if anything.
  std::optional<InheritedFields> make();

 private:
  Box points_of(int rank) const { return lattice_.points(level_.grid.decomposition.box(rank)); }
  bool has_particle(const Index3& point) const;
  template <class Body>
  void for_each_particle(Body body) const;
  void lay_particles();
  void receive(Quantity quantity, Axis component, mesh::Field& field);
  void add_long_modes(Quantity quantity, BoxBuffer<double>& short_modes, const BoxBuffer<double>& long_modes) const;
  BoxBuffer<double> on_next_level(const View<double>& values, const parallel::Transfer::Boxes& held,
                                  const Index3& period, const Vec3& offset, Index reach) const;
  void store(Quantity quantity, Axis component, const View<double>& values);

  const GeneratorSetup& setup_;
  const Context& context_;
  const Loading& target_;
  mesh::Level& level_;
  Lattice lattice_;
  std::optional<InheritedFields> inherited_, for_next_level_;
  std::optional<mesh::Grid> mode_grid_;  // unless it is the level's own
  std::vector<Index> row_starts_;        // the first particle of each row of this rank's points
};

}  // namespace phanes::ics
