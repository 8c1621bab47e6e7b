#pragma once

#include <functional>

#include "phanes/core/types.hpp"

namespace phanes::parallel {

// Work in small pieces that needs no messages. `run` takes consecutive ranges of them, on all threads.
struct Work {
  Index pieces;
  std::function<void(Range)> run;
};

// A module hands its work to a schedule, which runs all of it before returning. So the caller can choose what else
// happens meanwhile, as with Communicator::overlap.
using Schedule = std::function<void(const Work&)>;

inline void at_once(const Work& work) { work.run({0, work.pieces}); }

}  // namespace phanes::parallel
