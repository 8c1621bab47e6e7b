#pragma once

#include "phanes/config/key.hpp"

namespace phanes::config::keys {

// clang-format off
inline const Key<bool> gravity{{.name = "gravity.enabled", .fallback = "true",
    .help = "Self-gravity. False by default without expansion."}};
// clang-format on

}  // namespace phanes::config::keys
