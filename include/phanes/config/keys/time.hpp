#pragma once

#include "phanes/config/key.hpp"

namespace phanes::config::keys {

// clang-format off
inline const Key<double> start_redshift{{.name = "time.start_redshift", .range = redshifts,
    .help = "Where a run with expansion starts."}};
inline const Key<double> end_redshift{{.name = "time.end_redshift", .range = redshifts,
    .help = "Where a run with expansion ends."}};
inline const Key<double> end{{.name = "time.end", .unit = Dimension::time, .range = non_negative,
    .help = "How long a run without expansion, or a zone, lasts."}};
inline const Key<double> courant{{.name = "time.courant", .fallback = "0.5", .range = {0, 1, true},
    .help = "The CFL number: the part of the Courant and free-fall times that a step may take. It scales the viscous limit too. At 1, sound is no longer stable."}};
inline const Key<double> max_expansion{{.name = "time.max_expansion", .fallback = "0.02", .range = {1e-9, 1},
    .help = "The largest da/a in a step."}};
inline const Key<Index> max_steps{{.name = "time.max_steps", .range = non_negative,
    .help = "Ends the run, as finished, at this step. 0 writes the initial state."}};
inline const Key<double> stop_density{{.name = "time.stop_density", .unit = Dimension::number_density, .range = positive,
    .help = "Ends the run, as finished, once any cell has this proper density of hydrogen nuclei. A zone in free fall then needs no time.end."}};
// clang-format on

}  // namespace phanes::config::keys
