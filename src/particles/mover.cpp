#include "phanes/particles/mover.hpp"

#include <numeric>

#include "phanes/particles/drift.hpp"
#include "phanes/particles/migration.hpp"

namespace phanes::particles {
namespace {

using mesh::for_each_in_row;

Index nearest_face(double coordinate) { return static_cast<Index>(std::floor(coordinate + 0.5)); }

// A chunk of particles from scattered places.
struct Gathered {
  Gathered(const Particles& particles, std::span<const Index> places) {
    for (std::size_t p = 0; p < places.size(); ++p) {
      for (const Axis axis : all_axes) position[axis][p] = particles.position[axis][places[p]];
      mass[p] = particles.mass[places[p]];
    }
  }
  Coordinates coordinates() const { return {position[X].data(), position[Y].data(), position[Z].data()}; }

  Triple<Chunk<double>> position;
  Chunk<double> mass;
};

void add_kinetic_energy(const Particles& particles, Index first, Index count, const Triple<Chunk<double>>& field,
                        double owed, mesh::ExactSum& sum) {
  const Triple<const double*> v{&particles.velocity[X][first], &particles.velocity[Y][first],
                                &particles.velocity[Z][first]};
  const double* mass = &particles.mass[first];
  sum.add(count, [&](Index p) {
    const auto speed = [&](Axis axis) { return multiply_add(owed, field[axis][p], v[axis][p]); };
    return mass[p] / 2 * (square(speed(X)) + square(speed(Y)) + square(speed(Z)));
  });
}

}  // namespace

Mover::Mover(mesh::Level& level, const Particles& particles)
    : level_(level), deferred_(omp_get_max_threads()), leavers_(omp_get_max_threads()) {
  level.deposit.quantum = quantum_for(level.communicator(), particles);
  if (level.geometry().is_ratioed())
    for (Index face = 0; face <= level.geometry().cells[X]; ++face) gaps_.push_back(level.geometry().gap(X, face));
}

mesh::ExactSum Mover::kick_drift_deposit(Particles& particles, const Step& step) {
  sorter_.sort_if_due(step.begin.step, level_.grid, particles);
  mesh::ExactSum kinetic;
  double fastest = 0;
#pragma omp parallel reduction(max : fastest)
  {
    const int thread = omp_get_thread_num();
    const Range planes = planes_of_thread(particles);
    mesh::ExactSum own_kinetic;
    mesh::RowPeak speed;
#pragma omp barrier
    for_each_chunk(mesh::thread_share({0, particles.size()}), [&](Index first, Index count) {
      kick(particles, first, count, step, own_kinetic);
      for (const Axis axis : all_axes) drift(particles, axis, first, count, step.drift);
      note_speeds(particles, first, count, speed);
      deposit_chunk(particles, first, count, planes, thread);
    });
#pragma omp barrier
    deposit_anywhere(particles, deferred_[thread]);
    deferred_[thread].clear();
    fastest = speed.value();
#pragma omp critical
    kinetic.add(own_kinetic);
  }
  fastest_ = fastest;
  send_off_leavers(particles);
  return kinetic;
}

void Mover::deposit(const Particles& particles) {
  mesh::RowPeak speed;
  for_each_chunk({0, particles.size()}, [&](Index first, Index count) {
    note_speeds(particles, first, count, speed);
    deposit_chunk(particles, first, count, {0, level_.block().size}, 0);
  });
  fastest_ = speed.value();
}

void Mover::kick(Particles& particles, Index first, Index count, const Step& step, mesh::ExactSum& kinetic) const {
  Triple<Chunk<double>> field;
  const Clouds clouds(level_.block(), coordinates(particles, first), count);
  for (Index p = first; p < first + count; p += mesh::Block::line) {  // these arrive while the field is interpolated
    for (const Axis axis : all_axes) {
      prefetch(particles.velocity[axis].data() + p);
      prefetch(particles.position[axis].data() + p + chunk_size);
    }
    prefetch(particles.mass.data() + p);
  }
  interpolate_field(Potential(level_), clouds, field);
  add_kinetic_energy(particles, first, count, field, step.begin.pending_kick, kinetic);
  const double kick = step.kick;
  for (const Axis axis : all_axes) {
    double* v = &particles.velocity[axis][first];
    for_each_in_row(count, [&](Index p) { v[p] = multiply_add(kick, field[axis][p], v[p]); });
  }
}

void Mover::drift(Particles& particles, Axis axis, Index first, Index count, double drift) const {
  const mesh::Geometry& geometry = level_.geometry();
  double* x = &particles.position[axis][first];
  double* v = &particles.velocity[axis][first];
  if (!geometry.is_ratioed(axis)) return drift_evenly(geometry, axis, x, v, count, drift);
  for (Index p = 0; p < count; ++p) x[p] = drift_across_ratioed_cells(x[p], v[p] * drift);
  bounce(x, v, count, static_cast<double>(geometry.cells[axis]));
}

double Mover::drift_across_ratioed_cells(double coordinate, double length) const {
  const Index direction = length < 0 ? -1 : 1;
  for (auto face = nearest_face(coordinate);; face += direction) {
    const double centre = static_cast<double>(face) + 0.5 * static_cast<double>(direction);
    const double to_centre = (centre - coordinate) * gaps_[face];
    const bool last = face + direction < 0 || face + direction >= std::ssize(gaps_);
    if (last || !(std::abs(length) > std::abs(to_centre))) return coordinate + length / gaps_[face];
    coordinate = centre;
    length -= to_centre;
  }
}

void Mover::note_speeds(const Particles& particles, Index first, Index count, mesh::RowPeak& peak) const {
  for (const Axis axis : all_axes) {
    const double* x = &particles.position[axis][first];
    const double* v = &particles.velocity[axis][first];
    const double per_length = 1 / level_.geometry().spacing(axis);
    if (level_.geometry().is_ratioed(axis)) {
      peak.include(count, [&](Index p) { return std::abs(v[p]) / gaps_[nearest_face(x[p])]; });
    } else if (!level_.geometry().is_flat(axis)) {
      peak.include(count, [=](Index p) { return std::abs(v[p]) * per_length; });
    }
  }
}

// Particles are nearly in order of z, so each thread's lie mostly in a slab of its own, where it needs no atomic
// additions. Returns the places in memory that a cloud's corner may have there.
Range Mover::planes_of_thread(const Particles& particles) const {
  const mesh::Block& block = level_.block();
  const int thread = omp_get_thread_num();
  const int threads = omp_get_num_threads();
  const auto border = [&](int below) {
    Index place = 0;
    for (int t = 1; t <= below && particles.size() > 0; ++t) {
      const auto k = static_cast<Index>(particles.position[Z][particles.size() * t / threads]) - block.box[Z].begin;
      place = std::max(place, (k + block.ghosts[Z]) * block.stride[Z]);
    }
    return place;
  };
  return {border(thread), thread + 1 == threads ? block.size : border(thread + 1) - block.next(Z)};
}

void Mover::deposit_chunk(const Particles& particles, Index first, Index count, const Range& planes, int thread) {
  const Coordinates position = coordinates(particles, first);
  const Clouds clouds(level_.block(), position, count);
  const Shares shares(level_.block(), level_.deposit.quantum, clouds, &particles.mass[first]);
  Chunk<Index> outside;
  std::fill_n(outside.begin(), count, 0);
  for (const Axis axis : all_axes) {
    if (!level_.grid.is_cut(axis)) continue;
    const auto begin = static_cast<double>(level_.block().box[axis].begin);
    const auto end = static_cast<double>(level_.block().box[axis].end);
    for_each_in_row(count, [&](Index p) {
      outside[p] += (position[axis][p] < begin ? 1 : 0) + (position[axis][p] >= end ? 1 : 0);
    });
  }
  shares.add_to(level_.deposit.quanta.data(), [&, planes](Index p) {
    if (outside[p] == 0 && planes.contains(clouds.corner[p])) [[likely]]
      return true;
    (outside[p] == 0 ? deferred_ : leavers_)[thread].push_back(first + p);
    return false;
  });
}

void Mover::deposit_anywhere(const Particles& particles, std::span<const Index> places) const {
  for_each_chunk({0, std::ssize(places)}, [&](Index first, Index count) {
    const Gathered chunk(particles, places.subspan(first, count));
    const Clouds clouds(level_.block(), chunk.coordinates(), count);
    const Shares shares(level_.block(), level_.deposit.quantum, clouds, chunk.mass.data());
    for (Index p = 0; p < count; ++p) shares.add_atomically_to(level_.deposit.quanta.data(), p);
  });
}

void Mover::send_off_leavers(Particles& particles) {
  Index kept = particles.size();
  for (Index thread = std::ssize(leavers_) - 1; thread >= 0; --thread) {
    // From the last, so that what fills a hole is never itself leaving.
    for (std::vector<Index>& list = leavers_[thread]; !list.empty(); list.pop_back()) {
      travellers_.push_back(particles.get(list.back()));
      particles.set(list.back(), particles.get(--kept));
    }
  }
  particles.resize(kept);
  migrate(level_.grid, travellers_, particles);
  for_each_chunk({kept, particles.size()}, [&](Index first, Index count) {
    deposit_chunk(particles, first, count, {0, level_.block().size}, 0);
  });
}

void copy_synchronized(const mesh::Level& level, const Particles& particles, const Clock& clock,
                       std::span<const Index> places, Particle* copies) {
  if (clock.pending_kick == 0) {  // then they may lie anywhere
    std::ranges::transform(places, copies, [&](Index i) { return particles.get(i); });
    return;
  }
  for_each_chunk({0, std::ssize(places)}, [&](Index first, Index count) {
    const Gathered chunk(particles, places.subspan(first, count));
    Triple<Chunk<double>> field;
    interpolate_field(Potential(level), Clouds(level.block(), chunk.coordinates(), count), field);
    for (Index p = 0; p < count; ++p) {
      Particle& copy = copies[first + p];
      copy = particles.get(places[first + p]);
      for (const Axis axis : all_axes)
        copy.velocity[axis] = multiply_add(clock.pending_kick, field[axis][p], copy.velocity[axis]);
    }
  });
}

mesh::ExactSum kinetic_energy(const mesh::Level& level, const Particles& particles, const Clock& clock) {
  mesh::ExactSum sum;
  for_each_chunk({0, particles.size()}, [&](Index first, Index count) {
    Triple<Chunk<double>> field;
    interpolate_field(Potential(level), Clouds(level.block(), coordinates(particles, first), count), field);
    add_kinetic_energy(particles, first, count, field, clock.pending_kick, sum);
  });
  return sum;
}

}  // namespace phanes::particles
