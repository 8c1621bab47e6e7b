#pragma once

#include <functional>

#include "phanes/chemistry/solver.hpp"
#include "phanes/core/step.hpp"
#include "phanes/io/source.hpp"
#include "phanes/mesh/level.hpp"

namespace phanes::io {

// The gas of a level as the chemistry takes it, at a scale factor.
chemistry::Cells as_cells(mesh::Gas& gas, double a);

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

  const Header& header() const override { return header_; }
  const mesh::Grid& grid() const override { return state_.level.grid; }
  std::string name() const override { return "This run"; }
  const particles::Particles& dark_matter() const override { return state_.dark_matter; }
  bool has_particles() const override { return state_.level.contents.particles; }

  const State& state() const { return state_; }
  RowReader rows(const std::string& field) const;

 private:
  std::vector<std::string> gas_fields() const override;
  std::string gas_units(const std::string& field) const override;
  void read(const std::string& field, mesh::Field& values) const override;
  RowReader velocity(Axis axis) const;
  RowReader temperature() const;
  RowReader abundance(int species) const;

  Header header_;
  State state_;
};

}  // namespace phanes::io
