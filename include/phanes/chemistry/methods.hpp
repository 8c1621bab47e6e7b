#pragma once

#include <span>

#include "phanes/chemistry/cells.hpp"
#include "phanes/chemistry/radiation.hpp"
#include "phanes/chemistry/settings.hpp"

namespace phanes::chemistry {

struct Tables;

// One call to the solver.
struct Task {
  const Settings& settings;
  const Tables& tables;
  const Cells& cells;
  std::span<const Range> runs;
  double dt;
  const Radiation& radiation;
  Processes processes;
};

Report advance_by_bdf(const Task& task);
Report advance_by_rosenbrock(const Task& task);

// With all nine species out of equilibrium, however many the cells carry.
Report advance_by_cvode(const Task& task, double tolerance);

}  // namespace phanes::chemistry
