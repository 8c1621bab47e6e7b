#pragma once

#include "phanes/io/initial_files.hpp"
#include "phanes/problems/problem.hpp"

namespace phanes::problems {

// Fills a level and its particles from another program's files, as they are. Collective.
void import_files(const io::InitialFiles& files, const Context& context, const Loading& target);

}  // namespace phanes::problems
