#include "phanes/chemistry/bdf.hpp"

#include "phanes/chemistry/subcycling.hpp"

namespace phanes::chemistry {

Report advance_by_bdf(const Task& task) { return advance_in_subcycles<Bdf>(task); }

}  // namespace phanes::chemistry
