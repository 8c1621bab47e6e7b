#pragma once

#include "phanes/config/key.hpp"

namespace phanes::config::keys {

// clang-format off
inline const Key<List<double>> analysis_redshifts{{.name = "analysis.redshifts", .fallback = "[]", .range = redshifts,
    .help = "Where the products are made. With none, they are made at the end."}};
inline const Key<List<double>> analysis_times{{.name = "analysis.times", .unit = Dimension::time, .fallback = "[]", .range = non_negative,
    .help = "The same without expansion."}};
inline const Key<List<Word>> products{{.name = "analysis.products", .fallback = "[]", .choices = "image",
    .help = "What is made during the run, as by `phanes analyze` but with no snapshot."}};
// clang-format on

}  // namespace phanes::config::keys
