#pragma once

#include <string>

#include "phanes/config/config.hpp"

namespace phanes::app {

// The papers behind the settings that were read, a line each.
std::string citations(const config::Config& config);

}  // namespace phanes::app
