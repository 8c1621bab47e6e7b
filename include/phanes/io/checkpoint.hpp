#pragma once

#include <map>
#include <string>

#include "phanes/evolve/integrator.hpp"
#include "phanes/io/output.hpp"

namespace phanes::io {

// All of a checkpoint but its arrays.
struct CheckpointRecord {
  std::string parameters_yaml;
  std::map<std::string, std::string> tables = {};  // the text files that the parameters name, by path
  std::map<std::string, double> numbers = {};      // whatever else steers the run or its history
  std::string halo_tracks = {};

  // When a checkpoint is written, these come from the integrator.
  Clock clock = {};
  std::vector<Index> nested_steps = {};
  std::vector<amr::Placement> nested_grids = {};  // the first release left these to the parameters
  evolve::CollapseLimit collapse = {};
  bool is_regrid_due = false;
  std::string instruction_set = {};  // of the program that wrote it. The first release did not say
  Index version = 0;                 // of the format
  bool has_intermediates = false;    // H- and H2+. The solver does not tell: the first release's rosenbrock had none
};

// The raw state, as global arrays with x fastest and particles in the order of their ids, each with a checksum.
void write_checkpoint(const Output& output, const CheckpointRecord& record, const evolve::Integrator& run);

double checkpoint_bytes(const mesh::Contents& contents, Index cells, Index particle_count);

// These throw an InputError if the file is damaged. Scalars that the tree has and the file lacks stay zero.
CheckpointRecord read_checkpoint_record(const Path& path, const parallel::Communicator& ranks);
evolve::State read_checkpoint_state(const Path& path, const CheckpointRecord& record, amr::Tree tree);

// Call this before reading a checkpoint. It reads the file in pieces, and compares its checksums.
void verify_checkpoint(const Path& path, const parallel::Communicator& ranks);

}  // namespace phanes::io
