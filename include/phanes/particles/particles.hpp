#pragma once

#include <functional>
#include <vector>

#include "phanes/mesh/array.hpp"
#include "phanes/parallel/exact_sum.hpp"
#include "phanes/parallel/threads.hpp"

namespace phanes::particles {

// Positions are grid coordinates (mesh::Geometry), and velocities supercomoving. Ids count from 0 with no gaps.
struct Particle {
  Vec3 position;
  Vec3 velocity;
  double mass;  // g
  Index id;
};

// A rank's dark matter, as one array for each attribute. Nothing depends on the order.
struct Particles {
  Index size() const { return std::ssize(id); }

  // Leaves room for the count to drift; memory that is never used costs nothing.
  void expect(Index count) {
    for_each_array([=](auto& array) { array.reserve(2 * count + 1024); });
  }

  void resize(Index count) {
    for_each_array([=](auto& array) { array.resize(count); });
  }

  // Each array on a thread of its own, since the first write to a page is slow.
  void resize_in_parallel(Index count) {
    std::vector<std::function<void()>> tasks;
    for_each_array([&](auto& array) { tasks.emplace_back([&] { array.resize(count); }); });
    parallel_for(std::ssize(tasks), [&](Index i) { tasks[i](); });
  }

  Particle get(Index i) const {
    return {{position[X][i], position[Y][i], position[Z][i]},
            {velocity[X][i], velocity[Y][i], velocity[Z][i]},
            mass[i],
            id[i]};
  }

  void set(Index i, const Particle& particle) {
    for (const Axis axis : all_axes) {
      position[axis][i] = particle.position[axis];
      velocity[axis][i] = particle.velocity[axis];
    }
    mass[i] = particle.mass;
    id[i] = particle.id;
  }

  void append(const std::vector<Particle>& more) {
    Index i = size();
    resize(i + std::ssize(more));
    for (const Particle& particle : more) set(i++, particle);
  }

  // Of all ranks. Collective.
  double total_mass(const parallel::Communicator& ranks) const {
    parallel::ExactSum sum;
    sum.add(size(), [&](Index i) { return mass[i]; });
    return sum.total(ranks);
  }

  template <class Body>
  void for_each_array(Body body) {
    for (auto& array : position) body(array);
    for (auto& array : velocity) body(array);
    body(mass);
    body(id);
  }

  Triple<mesh::List<double>> position, velocity;
  mesh::List<double> mass;
  mesh::List<Index> id;
};

// Brings a grid coordinate into [0, cells) on a periodic axis.
inline double wrap(double coordinate, double cells) {
  const double inside = coordinate - cells * std::floor(coordinate * (1 / cells));
  const double above_zero = inside < 0 ? inside + cells : inside;
  return above_zero < cells ? above_zero : above_zero - cells;
}

}  // namespace phanes::particles
