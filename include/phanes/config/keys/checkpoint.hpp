#pragma once

#include "phanes/config/key.hpp"

namespace phanes::config::keys {

// clang-format off
inline const Key<double> checkpoint_every{{.name = "checkpoint.every", .unit = Dimension::time, .fallback = "30 min", .range = positive,
    .help = "The wall time between checkpoints. One is also written at the end."}};
inline const Key<Index> checkpoint_every_steps{{.name = "checkpoint.every_steps", .range = {.least = 1},
    .help = "Writes a checkpoint at each multiple of this step as well."}};
inline const Key<Index> keep{{.name = "checkpoint.keep", .fallback = "2", .range = {.least = 1},
    .help = "How many of the newest checkpoints stay."}};
inline const Key<double> wall_time{{.name = "checkpoint.wall_time", .unit = Dimension::time, .range = positive,
    .help = "Writes a checkpoint and stops, with exit status 3, before the job has run this long."}};
// clang-format on

}  // namespace phanes::config::keys
