#pragma once

#include <functional>

#include "phanes/chemistry/solver.hpp"
#include "phanes/core/step.hpp"
#include "phanes/io/source.hpp"
#include "phanes/mesh/level.hpp"

namespace phanes::io {

// The gas of a level as the chemistry takes it, at a scale factor.
chemistry::Cells as_cells(mesh::Gas& gas, double a);

// The same for Solver::describe, which only reads.
inline chemistry::Cells as_described_cells(const mesh::Gas& gas, double a) {
  return as_cells(const_cast<mesh::Gas&>(gas), a);
}

struct FieldName {
  std::string name;
  std::string units;
};

// The fields of a snapshot, for gas that carries so many species.
std::vector<FieldName> snapshot_fields(int carried_species);

// A running simulation, seen in proper cgs with its velocities in step with its positions. It changes nothing.
class LiveSource : public Source {
 public:
  // Sets the values of one row of own cells, given the first one's place in memory.
  using RowReader = std::function<void(Index first, double* values)>;

  struct State {
    const mesh::Level& level;  // the ghosts of the velocities and the potential are current
    const particles::Particles& dark_matter;
    Clock clock;
    const chemistry::Solver* solver;  // if there are species
    chemistry::Radiation radiation;
    double mean_weight;  // if there are none
  };

  LiveSource(Header header, const State& state) : header_(std::move(header)), state_(state) {}

  // The root's source, from those of all levels. The particles may lie on any ranks.
  static LiveSource nest(std::vector<LiveSource> levels, particles::Particles dark_matter);

  const Header& header() const override { return header_; }
  const mesh::Grid& grid() const override { return state_.level.grid; }
  std::string name() const override { return "This run"; }
  const particles::Particles& dark_matter() const override;
  bool has_particles() const override { return state_.level.contents.particles && header_.geometry.level == 0; }
  const LiveSource* finer() const override { return finer_.get(); }

  // The same particles, which on nested grids need not be those of this rank's block.
  const particles::Particles& particles_anywhere() const { return gathered_ ? *gathered_ : state_.dark_matter; }

  const State& state() const { return state_; }
  RowReader rows(const std::string& field) const;

 private:
  std::vector<std::string> gas_fields() const override;
  std::string gas_units(const std::string& field) const override;
  void read(const std::string& field, mesh::Field& values) const override;
  RowReader velocity(Axis axis) const;
  RowReader temperature() const;
  RowReader described(std::optional<int> species) const;  // its abundance, or without one the temperature

  Header header_;
  State state_;
  std::shared_ptr<const LiveSource> finer_;
  mutable std::optional<particles::Particles> gathered_;  // from all levels
  mutable bool settled_ = false;
};

}  // namespace phanes::io
