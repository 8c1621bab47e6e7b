#pragma once

#include <omp.h>

#include <algorithm>
#include <exception>

#include "phanes/core/types.hpp"

namespace phanes {

// Calls body(i) for each i below count, on whichever thread is free. It is for work that is uneven or may throw: the
// exception that comes out is that of the lowest i, as on one thread.
template <class Body>
void parallel_for(Index count, Body body) {
  const Index chunk = count / (64 * Index{omp_get_max_threads()}) + 1;
  std::exception_ptr failure;
  Index failed = count;
#pragma omp parallel for schedule(dynamic) if (count > 1)
  for (Index first = 0; first < count; first += chunk) {
    try {
      for (Index i = first; i < std::min(first + chunk, count); ++i) body(i);
    } catch (...) {
#pragma omp critical
      if (first < failed) {
        failed = first;
        failure = std::current_exception();
      }
    }
  }
  if (failure) std::rethrow_exception(failure);
}

}  // namespace phanes
