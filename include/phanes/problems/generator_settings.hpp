#pragma once

#include "phanes/problems/generator.hpp"

namespace phanes::problems {

// From the section initial_conditions. The notes tell the user what was made of a spectrum's file.
Generator read_generator(Config& config, const Context& context, std::vector<std::string>& notes);

}  // namespace phanes::problems
