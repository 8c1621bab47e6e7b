#pragma once

#include "phanes/parallel/threads.hpp"
#include "phanes/particles/particles.hpp"

// The first write to a page costs more than a copy of it. These let threads share that, where one would do the writing.
namespace phanes::io {

inline void touch_pages(mesh::Array<double>& zeros) {
  constexpr Index page = 4096 / sizeof(double);
#pragma omp parallel for
  for (Index n = 0; n < zeros.size(); n += page) zeros[n] = 0;
}

inline void resize_in_parallel(particles::Particles& particles, Index count) {
  parallel_for(sizeof(particles::Particle) / sizeof(double), [&](Index before) {
    particles.for_each_array([&](auto& array) {
      if (before-- == 0) array.resize(count);
    });
  });
}

}  // namespace phanes::io
