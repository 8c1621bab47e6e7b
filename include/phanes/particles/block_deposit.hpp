#pragma once

#include "phanes/mesh/ghost_exchange.hpp"
#include "phanes/particles/pusher.hpp"
#include "phanes/particles/region.hpp"

namespace phanes::particles {

// The fast path of a tree with one grid, where each rank holds just the particles in its own block. It deposits
// particles while the pusher still has them in the cache, and sends those that have left to the neighbouring ranks.
class BlockDeposit {
 public:
  explicit BlockDeposit(mesh::Level& level);

  // Pushes and deposits. Returns what Pusher::push does. Collective.
  parallel::ExactSum push_and_add(Pusher& pusher, const Step& step,
                                  const parallel::Schedule& schedule = parallel::at_once);

  // Deposits particles where they are.
  void add(const Particles& particles, Range places) const;

  // Completes either kind of deposit, by adding what has fallen on ghost cells to the cells that they stand for.
  void fold() { exchange_.fold(level_.deposit.quanta); }

 private:
  using Pieces = Lookahead::Pieces;
  using Places = std::vector<Index>;

  void deposit_clouds(const Particles& particles, Index first, const Clouds& clouds, const double* mass,
                      const Pieces& ahead) const;
  void deposit_chunk(const Particles& particles, Index first, Index count, const Pieces& ahead = {}) const;
  void deposit_those_within(const Region& own, const Particles& particles, Index first, Index count,
                            const Pieces& ahead);
  void defer(Index place, double z);
  void deposit_deferred(const Particles& particles);
  Region region_of_rank() const;
  Region region_of_thread(const Sorter& sorter) const;
  void send_off_leavers(Particles& particles);

  mesh::Level& level_;
  mesh::GhostExchange exchange_;
  std::vector<Places> leavers_;                // for each thread
  std::vector<std::vector<Places>> deferred_;  // for each thread, and by the upper of a cloud's two planes
  std::vector<Particle> migrants_;
};

}  // namespace phanes::particles
