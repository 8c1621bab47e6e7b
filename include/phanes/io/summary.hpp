#pragma once

#include <string>

#include "phanes/core/timers.hpp"
#include "phanes/parallel/communicator.hpp"

namespace phanes::io {

// What one job did, for summary.json.
struct Summary {
  std::string status;  // finished or stopped
  Index steps = 0;
  Index steps_taken = 0;  // in this job
  Index cells = 0;
  Index particles = 0;
  Index cell_updates = 0;      // so far
  Index own_cell_updates = 0;  // on this rank, in this job
  int ranks = 1;               // idle ones included
  Index3 blocks{1, 1, 1};
  double wall_seconds = 0;
  Timers timers;

  // Adds what the working ranks have used. Collective.
  std::string to_json(const parallel::Communicator& workers) const;
};

std::string version();

}  // namespace phanes::io
