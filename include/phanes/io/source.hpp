#pragma once

#include <string>
#include <vector>

#include "phanes/io/header.hpp"
#include "phanes/mesh/field.hpp"
#include "phanes/mesh/grid.hpp"
#include "phanes/particles/particles.hpp"

namespace phanes::io {

// The state of a run as a snapshot shows it, whether from a file or from memory. Reading is collective.
class Source {
 public:
  virtual ~Source() = default;

  virtual const Header& header() const = 0;
  virtual const mesh::Grid& grid() const = 0;
  virtual std::string name() const = 0;

  // Those of the gas, and dark_matter_density, which is made from the particles by cloud-in-cell.
  std::vector<std::string> field_names() const;
  bool has(const std::string& field) const;
  std::string units(const std::string& field) const;

  // At the centres of this rank's cells, in proper cgs. Throws an InputError that lists the fields if there is none
  // such.
  mesh::Field field(const std::string& wanted) const;

  virtual bool has_particles() const = 0;

  // The positions, masses and ids of those in this rank's block.
  virtual const particles::Particles& dark_matter() const = 0;

 private:
  virtual std::vector<std::string> gas_fields() const = 0;
  virtual std::string gas_units(const std::string& field) const = 0;
  virtual void read(const std::string& field, mesh::Field& values) const = 0;
  void deposit(mesh::Field& density) const;
};

}  // namespace phanes::io
