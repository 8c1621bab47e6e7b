#include "phanes/particles/pusher.hpp"

#include "phanes/particles/drift.hpp"

namespace phanes::particles {
namespace {

Index nearest_face(double coordinate) { return static_cast<Index>(std::floor(coordinate + 0.5)); }

}  // namespace

Pusher::Pusher(const mesh::Geometry& root, const mesh::Level& level, const amr::CoarseFineFill* coarse_fine,
               double pending_kick)
    : root_(root),
      level_(level),
      coarse_fine_(coarse_fine),
      frame_(root, level.geometry()),
      sorter_(level.grid),
      pending_kick_(pending_kick) {
  for (Index face = 0; root.is_stretched() && face <= root.cells[X]; ++face) gaps_.push_back(root.gap(X, face));
}

parallel::ExactSum Pusher::push(const Step& step, const parallel::Schedule& schedule,
                                const std::function<void(const PushedChunk&)>& after_chunk) {
  constexpr double longest_travel = 0.5;  // cells in a step. Arrivals disturb the order, however slow they are
  const double travel = std::ldexp(max_rate() * step.drift, level_.geometry().level);
  sorter_.sort_if_due(std::exchange(has_new_members_, false) ? longest_travel : travel, particles_);
  parallel::ExactSum kinetic;
  double highest = 0;
  const Index threads = omp_get_max_threads();
  const Index pieces = 1 + particles_.size() / (threads * 16 * chunk_size);
  std::vector<Lookahead> lookaheads(threads, Lookahead(sorter_, chunk_size));
  const auto push_pieces = [&](Range part) {
#pragma omp parallel reduction(max : highest)
    {
      parallel::ExactSum own_kinetic;
      Lanes speed = 0;
      Lookahead& lookahead = lookaheads[omp_get_thread_num()];
      const Range own = mesh::thread_share({0, particles_.size()});
      for_each_chunk(
          {own.part(part.begin, pieces).begin, own.part(part.end, pieces).begin}, [&](Index first, Index count) {
            PushedChunk chunk{.first = first, .count = count, .ahead = lookahead.pieces_for(first + 2 * chunk_size)};
            kick_and_drift(chunk, step, own_kinetic, speed);
            if (after_chunk) after_chunk(chunk);
          });
      highest = larger(speed.greatest(), highest);
#pragma omp critical
      kinetic.add(own_kinetic);
    }
  };
  schedule({pieces, push_pieces});
  max_rate_ = highest;
  pending_kick_ = step.end.pending_kick;
  return kinetic;
}

[[gnu::flatten]] void Pusher::kick_and_drift(PushedChunk& chunk, const Step& step, parallel::ExactSum& kinetic,
                                             Lanes& max_rate) {
  const Index first = chunk.first;
  const Index count = chunk.count;
  Accelerations g;
  accelerate(coordinates(particles_, first), count, g,
             {std::array<const double*, 4>{&particles_.velocity[X][first], &particles_.velocity[Y][first],
                                           &particles_.velocity[Z][first], &particles_.mass[first]},
              level_.potential_for_particles().data(), chunk.ahead});
  add_kinetic_energy(first, count, g, kinetic);
  // The step's kick includes what is pending for the gas, which may have had its closing kick before the particles.
  const double amount = step.kick + (pending_kick_ - step.begin.pending_kick);
  for (const Axis axis : all_axes) {
    double* x = &particles_.position[axis][first];
    double* v = &particles_.velocity[axis][first];
    Lanes speed = 0;
    const auto kicked = [&, amount](Index p, auto lanes) {
      const Lanes velocity = multiply_add(amount, lanes.load(&g[axis][p]), lanes.load(v + p));
      lanes.store(velocity, v + p);
      speed = larger(magnitude(velocity), speed);
      return velocity;
    };
    if (root_.is_stretched(axis)) {
      mesh::for_vectors_of(count, kicked);
      for (Index p = 0; p < count; ++p) x[p] = drift_across_stretched_cells(x[p], v[p] * step.drift);
      confine(root_, axis, x, v, count);
      for (Index p = 0; p < count; ++p) {
        chunk.reached[axis].include(x[p]);
        max_rate = larger(rate(axis, x[p], v[p]), max_rate);
      }
    } else {
      chunk.reached[axis] = drift_evenly(root_, axis, x, v, count, step.drift, kicked);
      max_rate = larger(speed * rate(axis, 0, 1), max_rate);
    }
  }
}

[[gnu::noinline]] void Pusher::accelerate(const Coordinates& position, Index count, Accelerations& g,
                                          const Upcoming& upcoming) const {
  if (coarse_fine_ == nullptr)
    return interpolate_field(Potential(level_), Clouds(level_.block(), position, count), g, upcoming);
  Located chunk;
  chunk.count = count;
  for (const Axis axis : all_axes)
    mesh::for_each_in_row(count, [axis, from = position[axis], to = chunk.position[axis].data(),
                                  frame = frame_](Index p) { to[p] = frame(axis, from[p]); });
  const Located unconfined = chunk;
  chunk.confine(level_.block(), 0);
  interpolate_field(Potential(level_), Clouds(level_.block(), chunk.coordinates(), count), g, upcoming);
  accelerate_outside(chunk, unconfined, g);
}

// Particles beyond a nested grid's sides feel its parent's potential.
void Pusher::accelerate_outside(const Located& confined, const Located& unconfined, Accelerations& g) const {
  Chunk<Index> places;
  Located outer;
  for (Index p = 0; p < confined.count; ++p) {
    const auto moved = [&](Axis axis) { return confined.position[axis][p] != unconfined.position[axis][p]; };
    places[outer.count] = p;
    outer.count += moved(X) || moved(Y) || moved(Z) ? 1 : 0;
  }
  if (outer.count == 0) return;
  const mesh::Block& block = coarse_fine_->block();
  for (const Axis axis : all_axes) {
    const Index offset = block.box[axis].begin - level_.block().box[axis].begin / 2;
    for (Index p = 0; p < outer.count; ++p)
      outer.position[axis][p] = unconfined.position[axis][places[p]] / 2 + static_cast<double>(offset);
  }
  outer.confine(block, amr::CoarseFineFill::depth - 1.501);
  Accelerations of_parent;
  interpolate_field({block, coarse_fine_->potential().data(), coarse_fine_->geometry()},
                    Clouds(block, outer.coordinates(), outer.count), of_parent);
  for (const Axis axis : all_axes)
    for (Index p = 0; p < outer.count; ++p) g[axis][places[p]] = of_parent[axis][p];
}

void Pusher::add_kinetic_energy(Index first, Index count, const Accelerations& g, parallel::ExactSum& sum) const {
  const Triple<const double*> v{&particles_.velocity[X][first], &particles_.velocity[Y][first],
                                &particles_.velocity[Z][first]};
  const double* mass = &particles_.mass[first];
  double* energies = sum.room_for(count);
  mesh::for_vectors_of(count, [&, pending = pending_kick_](Index p, auto lanes) {
    const auto speed = [&](Axis axis) {
      return multiply_add(pending, lanes.load(&g[axis][p]), lanes.load(v[axis] + p));
    };
    const Lanes squared = multiply_add(speed(X), speed(X), multiply_add(speed(Y), speed(Y), square(speed(Z))));
    lanes.only(0.5 * lanes.load(mass + p) * squared).store(energies + p);
  });
}

double Pusher::drift_across_stretched_cells(double coordinate, double length) const {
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

// A velocity in the root's cells per supercomoving second.
double Pusher::rate(Axis axis, double coordinate, double velocity) const {
  if (root_.is_stretched(axis)) return std::abs(velocity) / gaps_[nearest_face(coordinate)];
  return root_.is_flat(axis) ? 0 : std::abs(velocity) * (1 / root_.spacing(axis));
}

// Kicks each particle by amount(its place).
template <class Amount>
void Pusher::kick(Range places, Amount amount) {
#pragma omp parallel
  for_each_chunk(mesh::thread_share(places), [&](Index first, Index count) {
    Accelerations g;
    accelerate(coordinates(particles_, first), count, g);
    for (const Axis axis : all_axes)
      mesh::for_each_in_row(count, [&, v = &particles_.velocity[axis][first]](Index p) {
        v[p] = multiply_add(amount(first + p), g[axis][p], v[p]);
      });
  });
  if (places.size() > 0) max_rate_.reset();
}

void Pusher::apply_pending_kick() {
  if (pending_kick_ != 0)
    kick({0, particles_.size()}, [amount = std::exchange(pending_kick_, 0)](Index) { return amount; });
}

void Pusher::align_arrivals() {
  const Index residents = particles_.size() - std::ssize(pending_for_arrivals_);
  kick({residents, particles_.size()}, [&](Index i) { return pending_for_arrivals_[i - residents] - pending_kick_; });
  pending_for_arrivals_ = std::vector<double>();
}

parallel::ExactSum Pusher::kinetic_energy() const {
  parallel::ExactSum sum;
  for_each_chunk({0, particles_.size()}, [&](Index first, Index count) {
    Accelerations g;
    accelerate(coordinates(particles_, first), count, g);
    add_kinetic_energy(first, count, g, sum);
  });
  return sum;
}

// With no kick pending, the particles may lie anywhere.
void Pusher::copy_synchronized(const Particles& from, std::span<const Index> places, Particle* copies) const {
  std::ranges::transform(places, copies, [&](Index i) { return from.get(i); });
  for_each_chunk({0, pending_kick_ == 0 ? 0 : std::ssize(places)}, [&](Index first, Index count) {
    Accelerations g;
    accelerate(Gathered(from, places.subspan(first, count)).coordinates(), count, g);
    for (Index p = 0; p < count; ++p)
      for (const Axis axis : all_axes)
        copies[first + p].velocity[axis] = multiply_add(pending_kick_, g[axis][p], copies[first + p].velocity[axis]);
  });
}

Pusher::Migrant Pusher::remove(Index place) {
  const Migrant migrant{particles_.get(place), pending_kick_};
  particles_.set(place, particles_.get(particles_.size() - 1));
  particles_.resize(particles_.size() - 1);
  has_new_members_ = true;
  max_rate_.reset();
  return migrant;
}

void Pusher::admit(const Migrant& migrant) {
  particles_.resize(particles_.size() + 1);
  particles_.set(particles_.size() - 1, migrant.particle);
  pending_for_arrivals_.push_back(migrant.pending_kick);
  has_new_members_ = true;
}

void Pusher::append(const std::vector<Particle>& more) {
  particles_.append(more);
  if (!max_rate_) return;
  for (const Particle& particle : more)
    for (const Axis axis : all_axes)
      max_rate_ = larger(rate(axis, particle.position[axis], particle.velocity[axis]), *max_rate_);
}

double Pusher::max_rate() {
  if (max_rate_) return *max_rate_;
  double highest = 0;
#pragma omp parallel reduction(max : highest)
  for (const Axis axis : all_axes) {
    const Range own = mesh::thread_share({0, particles_.size()});
    const double* v = particles_.velocity[axis].data() + own.begin;
    if (root_.is_stretched(axis)) {
      for (Index p = 0; p < own.size(); ++p)
        highest = larger(rate(axis, particles_.position[axis][own.begin + p], v[p]), highest);
      continue;
    }
    Lanes speed = 0;
    mesh::for_vectors_of(own.size(), [&](Index p, auto lanes) { speed = larger(magnitude(lanes.load(v + p)), speed); });
    highest = larger(rate(axis, 0, speed.greatest()), highest);
  }
  return max_rate_.emplace(highest);
}

}  // namespace phanes::particles
