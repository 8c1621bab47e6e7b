#include "phanes/chemistry/rosenbrock.hpp"

#include "phanes/chemistry/subcycling.hpp"

namespace phanes::chemistry {

Report advance_by_rosenbrock(const Task& task) { return advance_in_subcycles<Rosenbrock>(task); }

}  // namespace phanes::chemistry
