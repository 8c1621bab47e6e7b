#pragma once

#include "phanes/io/live_source.hpp"

namespace phanes::io {

struct SnapshotOptions {
  std::vector<std::string> fields;
  bool particles = true;
  bool single_precision = false;

  double bytes(Index cells, Index particle_count) const;
};

// Writes a snapshot in the layout of yt's "ytdata" grids: global arrays with z fastest, and particles in the order of
// their ids. Each level of a static run has a file of its own, and the nested grids of an adaptive run share one.
void write_snapshot(const Output& output, const LiveSource& source, const SnapshotOptions& options);

// Reads this rank's part of a dataset in that layout.
void read_grid_dataset(const hdf5::Object& dataset, const mesh::Grid& grid, mesh::Field& values);

// A snapshot on disk, spread over the ranks that open it.
class Snapshot : public Source {
 public:
  // The header is that of the root's file, and the grids are all that it lists. Their files lie beside it.
  Snapshot(const Path& path, Header header, std::vector<mesh::Grid> grids);

  const Header& header() const override { return header_; }
  std::string name() const override { return file_.path().string(); }
  bool has_particles() const override { return has_particles_; }
  const particles::Particles& dark_matter() const override;

 private:
  const mesh::Grid& grid_at(Index number) const override { return grids_[number]; }
  std::vector<std::string> gas_fields() const override { return fields_; }
  std::string gas_units(const std::string& field) const override {
    return file_.open("grid").open(field).text("units");
  }
  void read(const std::string& field, Index number, mesh::Field& values) const override;
  void read_particles(const hdf5::Object& group, Index total, Range ids, particles::Particles& particles) const;

  hdf5::File file_;
  Header header_;
  std::vector<mesh::Grid> grids_;
  std::vector<hdf5::Object> groups_;  // that hold each grid's fields
  std::vector<std::string> fields_;
  bool has_particles_ = file_.has("dark_matter");
  mutable std::optional<particles::Particles> dark_matter_;  // read when first needed
};

}  // namespace phanes::io
