#pragma once

#include "phanes/amr/tree.hpp"
#include "phanes/particles/block_deposit.hpp"
#include "phanes/particles/nested_deposit.hpp"

namespace phanes::particles {

// The dark matter on a tree of grids. A particle takes its steps with the finest grid that it is in, or could reach in
// one step of that grid's parent, and lives on the rank that has the nearest of that grid's cells. Calls are
// collective among the ranks of the grid that they name, by its place in the tree. The finest grids may hold none.
class Container {
 public:
  // It begins with the root grid. If that is to stay alone, each rank must bring the particles of its own block.
  // Otherwise they may lie anywhere until the first redistribution.
  Container(amr::Tree& tree, Particles particles, double pending_kick, bool root_is_alone);

  // These follow and precede the same changes to the tree. There is a coarse-fine fill for each grid below `top`. The
  // particles of removed grids wait for the next redistribution.
  void insert_below(Index top, std::span<const amr::CoarseFineFill* const> fills, double pending_kick);
  void remove_below(Index top);

  Pusher& operator[](Index grid) { return grids_[grid]->pusher; }
  const Pusher& operator[](Index grid) const { return grids_[grid]->pusher; }

  // Returns what Pusher::push does.
  parallel::ExactSum push(Index grid, const Step& step, const parallel::Schedule& schedule = parallel::at_once);

  // Takes new particles between the root's push and its redistribution. If the root is alone they must lie in this
  // rank's block, and have its kick pending.
  void add(const std::vector<Particle>& particles, double pending_kick);

  // Moves each particle to its grid and rank within a subtree, whose grids must have reached the same time.
  void redistribute(Index top);

  // Deposits all that overlap a grid. Those of finer grids may be behind in time, and first drift on for so long.
  void deposit(Index grid, double drift_of_finer = 0);

  // The highest speed in a subtree on this rank, in the cells of its top grid per supercomoving second.
  double max_rate(Index top);

  // This rank's particles of all grids. If there are several grids, they are copied into `room`.
  const Particles& all(Particles& room) const;

  double kinetic_energy() const;

  // The number of particles above a mass that lie within a grid.
  Index count_heavy(Index top, double mass) const;

 private:
  struct OfGrid {
    Pusher pusher;
    Region reach;                                             // within which the grid takes particles
    std::vector<std::optional<NestedDeposit>> deposits = {};  // by level: on this grid and those that enclose it
    std::vector<Pusher::Migrant> displaced = {};              // new, leaving, or from grids in it that are gone
    std::vector<bool> near_child = {};  // for each own cell, x fastest: whether a child takes its particles
  };

  std::unique_ptr<OfGrid> make(Index grid, const amr::CoarseFineFill* fill, double pending_kick);
  void mark_children(Index grid);
  bool holds_particles(Index grid) const { return tree_[grid].contents.particles; }
  bool takes(Index grid, const Particle& particle) const;
  Index grid_of(const Particle& particle, Index top, Index guess) const;
  std::vector<Index> find_leavers(Index grid) const;

  amr::Tree& tree_;
  std::optional<BlockDeposit> block_deposit_;  // in the place of the nested deposits, if the root is alone
  std::vector<std::unique_ptr<OfGrid>> grids_;
  bool has_deposited_ = false;  // during the last push
};

// Deposits particles on any one grid, for an output, and sets the quantum. For the root grid, each rank must bring the
// particles of its own block. Collective among the root's ranks.
void deposit_on(const mesh::Grid& root, const Particles& particles, mesh::Level& level);

}  // namespace phanes::particles
