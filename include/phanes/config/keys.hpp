#pragma once

// The keys that are not a single problem's. Declaring one in its section's file is all that makes it known. Include
// this file and not those, so that the keys are always listed in one order.
// clang-format off
#include "phanes/config/keys/cosmology.hpp"
#include "phanes/config/keys/mesh.hpp"
#include "phanes/config/keys/time.hpp"
#include "phanes/config/keys/initial_conditions.hpp"
#include "phanes/config/keys/hydro.hpp"
#include "phanes/config/keys/gravity.hpp"
#include "phanes/config/keys/chemistry.hpp"
#include "phanes/config/keys/radiation.hpp"
#include "phanes/config/keys/output.hpp"
#include "phanes/config/keys/analysis.hpp"
#include "phanes/config/keys/checkpoint.hpp"
// clang-format on
