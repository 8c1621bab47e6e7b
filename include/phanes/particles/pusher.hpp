#pragma once

#include <functional>

#include "phanes/amr/coarse_fine.hpp"
#include "phanes/core/step.hpp"
#include "phanes/mesh/vector_loop.hpp"
#include "phanes/particles/frame.hpp"
#include "phanes/particles/sorting.hpp"

namespace phanes::particles {

// Particles that have just been pushed, and are still in the cache.
struct PushedChunk {
  Index first, count;
  Triple<mesh::Extremes> reached;  // their positions, before any wrapped round or bounced
  Lookahead::Pieces ahead;         // the parts of the mesh to prefetch
};

// Holds this rank's particles of one grid, and moves them by kick, drift and kick (eqs. 4 and 5). A step's closing kick
// stays pending, and is merged with the next step's opening kick.
class Pusher {
 public:
  // A particle on its way to another grid or rank.
  struct Migrant {
    Particle particle;
    double pending_kick;
  };

  // The root grid has no coarse-fine fill.
  Pusher(const mesh::Geometry& root, const mesh::Level& level, const amr::CoarseFineFill* coarse_fine,
         double pending_kick);

  // Returns this rank's part of the kinetic energy at the start of the step, which only the middle of the merged kick
  // can see. Each thread calls `after_chunk` for the particles that it has moved.
  parallel::ExactSum push(const Step& step, const parallel::Schedule& schedule = parallel::at_once,
                          const std::function<void(const PushedChunk&)>& after_chunk = {});

  // The next four need the grid's potential to be current.
  void apply_pending_kick();

  // Kicks the particles that were admitted, so that they have the same kick pending as the rest.
  void align_arrivals();

  // These two apply the pending kick to copies.
  parallel::ExactSum kinetic_energy() const;
  void copy_synchronized(const Particles& from, std::span<const Index> places, Particle* copies) const;

  // The last particle takes the place of the one that is removed.
  Migrant remove(Index place);
  void admit(const Migrant& migrant);

  // Adds particles that have the same kick pending as the rest.
  void append(const std::vector<Particle>& more);

  // The highest speed along an axis, in the root's cells per supercomoving second.
  double max_rate();

  const Frame& frame() const { return frame_; }
  const Sorter& sorter() const { return sorter_; }
  const mesh::Grid& grid() const { return level_.grid; }
  const Particles& particles() const { return particles_; }
  Particles& particles() { return particles_; }

 private:
  using Accelerations = Triple<Chunk<double>>;

  void accelerate(const Coordinates& position, Index count, Accelerations& g, const Upcoming& upcoming = {}) const;
  void accelerate_outside(const Located& confined, const Located& unconfined, Accelerations& g) const;
  void add_kinetic_energy(Index first, Index count, const Accelerations& g, parallel::ExactSum& sum) const;
  void kick_and_drift(PushedChunk& chunk, const Step& step, parallel::ExactSum& kinetic, Lanes& max_rate);
  template <class Amount>
  void kick(Range places, Amount amount);
  double drift_across_stretched_cells(double coordinate, double length) const;
  double rate(Axis axis, double coordinate, double velocity) const;

  const mesh::Geometry& root_;
  const mesh::Level& level_;
  const amr::CoarseFineFill* coarse_fine_;
  Frame frame_;
  Particles particles_;
  Sorter sorter_;
  std::vector<double> gaps_;  // between centres along a stretched axis
  double pending_kick_;
  std::vector<double> pending_for_arrivals_;  // which are the last of the particles
  std::optional<double> max_rate_;            // while it is known
  bool has_new_members_ = false;              // since the last step
};

}  // namespace phanes::particles
