#include "phanes/particles/container.hpp"

#include "phanes/amr/partition.hpp"
#include "phanes/mesh/loops.hpp"
#include "phanes/parallel/redistribute.hpp"
#include "phanes/particles/region.hpp"

namespace phanes::particles {
namespace {

// A particle moves by half a cell of the parent at most, and its cloud reaches half a cell of the level further.
constexpr Index buffer_cells = 2;

// A box of a grid's cells, and so many more beyond those of its sides that are nested sides of the grid.
Region around(const mesh::Geometry& geometry, const Box& box, Index cells) {
  Region region{};
  for (const Axis axis : all_axes) {
    const auto more = [&](mesh::Side side, bool at_edge) {
      return at_edge && geometry.boundaries[axis][side] == mesh::Boundary::nested ? cells : 0;
    };
    region.least[axis] = static_cast<double>(box[axis].begin - more(mesh::lower, box[axis].begin == 0));
    region.most[axis] = static_cast<double>(box[axis].end + more(mesh::upper, box[axis].end == geometry.cells[axis]));
  }
  return region;
}

Region whole_grid(const mesh::Geometry& geometry, Index cells) {
  return around(geometry, whole(geometry.cells), cells);
}

bool holds(const Region& region, const Frame& frame, const Vec3& position) {
  const auto along = [&](Axis axis) { return region.holds(axis, frame(axis, position[axis])); };
  return along(X) && along(Y) && along(Z);
}

// For each particle of a chunk, the number of axes along which it lies in a region.
void count_axes_within(const Region& region, const Frame& frame, const Particles& particles, Index first, Index count,
                       Chunk<double>& axes) {
  std::fill_n(axes.begin(), count, 0.0);
  for (const Axis axis : all_axes) {
    const double* position = &particles.position[axis][first];
    mesh::for_each_in_row(count, [&axes, frame, region, axis, position](Index p) {
      const double x = frame(axis, position[p]);
      axes[p] += (x >= region.least[axis] ? 1.0 : 0.0) - (x >= region.most[axis] ? 1.0 : 0.0);
    });
  }
}

// The rank that has the nearest of a grid's cells, among those of a grid that encloses it.
int nearest_rank(const mesh::Grid& outer, const mesh::Grid& grid, const Frame& frame, const Vec3& position) {
  Index3 cell;
  for (const Axis axis : all_axes)
    cell[axis] = static_cast<Index>(
        smaller(larger(frame(axis, position[axis]), 0), static_cast<double>(grid.geometry.cells[axis] - 1)));
  return grid.decomposition.owner(cell) +
         static_cast<int>(grid.decomposition.team().begin - outer.decomposition.team().begin);
}

}  // namespace

Container::Container(amr::Tree& tree, Particles particles, double pending_kick, bool root_is_alone) : tree_(tree) {
  tree[0].deposit.quantum = quantum_for(tree[0].communicator(), particles);
  if (root_is_alone) block_deposit_.emplace(tree[0]);
  grids_.push_back(make(0, nullptr, pending_kick));
  (*this)[0].particles() = std::move(particles);
}

std::unique_ptr<Container::OfGrid> Container::make(Index grid, const amr::CoarseFineFill* fill, double pending_kick) {
  const mesh::Geometry& root = tree_[0].geometry();
  tree_[grid].deposit.quantum = tree_[0].deposit.quantum;
  auto own = std::make_unique<OfGrid>(Pusher(root, tree_[grid], fill, pending_kick),
                                      whole_grid(tree_[grid].geometry(), buffer_cells));
  if (block_deposit_ || !holds_particles(grid)) return own;
  own->deposits.resize(tree_[grid].geometry().level + 1);
  for (Index target = grid; target >= 0; target = tree_.parent(target))
    if (tree_[target].grid.is_held())
      own->deposits[tree_[target].geometry().level].emplace(root, tree_[grid].grid, tree_[target]);
  return own;
}

void Container::insert_below(Index top, std::span<const amr::CoarseFineFill* const> fills, double pending_kick) {
  for (Index grid = top + 1; grid < tree_.subtree(top).end; ++grid)
    grids_.insert(grids_.begin() + grid, make(grid, fills[grid - top - 1], pending_kick));
  for (Index grid = top; grid < tree_.subtree(top).end; ++grid) mark_children(grid);
}

void Container::mark_children(Index grid) {
  const mesh::Geometry& geometry = tree_[grid].geometry();
  const mesh::Block& block = tree_[grid].block();
  std::vector<bool>& near_child = grids_[grid]->near_child;
  near_child.clear();
  for (const Index child : tree_.children(grid)) {
    if (!holds_particles(child)) return;
    near_child.resize(product(block.cells));
    const Box near = amr::widened(geometry, amr::covered(geometry, tree_[child].geometry()), buffer_cells / 2);
    for_each_overlap(near, block.box, amr::periods(geometry), [&](const Box& part, const Index3& /*shift*/) {
      for_each_in(shifted(part, negated(corner(block.box))),
                  [&](const Index3& cell) { near_child[flat_index(cell, block.cells)] = true; });
    });
  }
}

void Container::remove_below(Index top) {
  const Index end = tree_.subtree(top).end;
  Index count = std::ssize(grids_[top]->displaced);
  for (Index grid = top + 1; grid < end; ++grid) count += (*this)[grid].particles().size();
  grids_[top]->displaced.reserve(count);
  for (Index grid = top + 1; grid < end; ++grid)
    for (Pusher& pusher = (*this)[grid]; pusher.particles().size() > 0;)
      grids_[top]->displaced.push_back(pusher.remove(pusher.particles().size() - 1));
  grids_.erase(grids_.begin() + top + 1, grids_.begin() + end);
}

parallel::ExactSum Container::push(Index grid, const Step& step, const parallel::Schedule& schedule) {
  has_deposited_ = block_deposit_.has_value();
  return block_deposit_ ? block_deposit_->push_and_add((*this)[grid], step, schedule)
                        : (*this)[grid].push(step, schedule);
}

void Container::add(const std::vector<Particle>& particles, double pending_kick) {
  if (!block_deposit_) {
    for (const Particle& particle : particles) grids_[0]->displaced.push_back({particle, pending_kick});
    return;
  }
  Pusher& pusher = (*this)[0];
  const Index first = pusher.particles().size();
  pusher.append(particles);
  block_deposit_->add(pusher.particles(), {first, pusher.particles().size()});  // the push has deposited the rest
}

bool Container::takes(Index grid, const Particle& particle) const {
  return holds_particles(grid) && holds(grids_[grid]->reach, (*this)[grid].frame(), particle.position);
}

// Grids of one level never take the same particle, so the search may begin at any that does.
Index Container::grid_of(const Particle& particle, Index top, Index guess) const {
  while (guess != top && !takes(guess, particle)) guess = tree_.parent(guess);
  for (const Index child : tree_.children(guess))
    if (takes(child, particle)) return grid_of(particle, child, child);
  return guess;
}

// The places, in rising order, of the particles that have left this rank's block or come near a finer grid.
std::vector<Index> Container::find_leavers(Index grid) const {
  const Particles& particles = (*this)[grid].particles();
  if (particles.size() == 0) return {};
  const mesh::Block& block = tree_[grid].block();
  const Region own = around(tree_[grid].geometry(), block.box, buffer_cells);
  std::vector<std::vector<Index>> found(omp_get_max_threads());
#pragma omp parallel
  for_each_chunk(mesh::thread_share({0, particles.size()}), [&](Index first, Index count) {
    Chunk<double> at_home;
    count_axes_within(own, (*this)[grid].frame(), particles, first, count, at_home);
    if (const std::vector<bool>& near_child = grids_[grid]->near_child; !near_child.empty()) {
      Chunk<double> cell{};
      for (const Axis axis : {Z, Y, X})
        mesh::for_each_in_row(
            count, [&cell, axis, frame = (*this)[grid].frame(), position = &particles.position[axis][first],
                    begin = static_cast<double>(block.box[axis].begin),
                    cells = static_cast<double>(block.cells[axis])](Index p) {
              cell[p] = cell[p] * cells + smaller(larger(std::floor(frame(axis, position[p])) - begin, 0), cells - 1);
            });
      for (Index p = 0; p < count; ++p) at_home[p] = near_child[static_cast<Index>(cell[p])] ? 0 : at_home[p];
    }
    for (Index p = 0; p < count; ++p)
      if (at_home[p] < 3) found[omp_get_thread_num()].push_back(first + p);
  });
  for (std::size_t thread = 1; thread < found.size(); ++thread)
    found[0].insert(found[0].end(), found[thread].begin(), found[thread].end());
  return std::move(found[0]);
}

void Container::redistribute(Index top) {
  if (block_deposit_) return;  // it has sent the leavers off already
  struct Addressed {
    Pusher::Migrant migrant;
    Index grid;  // counted from the top
  };
  if (!holds_particles(top)) return;
  const Range subtree = tree_.subtree(top);
  // The last leaver goes first, so that the particle that fills its place is never itself leaving.
  for (Index from = top; from < subtree.end; ++from)
    for (std::vector<Index> places = find_leavers(from); !places.empty(); places.pop_back())
      grids_[from]->displaced.push_back((*this)[from].remove(places.back()));
  const parallel::Communicator& ranks = tree_[top].communicator();
  parallel::Redistributor<Addressed> redistributor(ranks);
  for (Index from = top, to = top; from < subtree.end; ++from) {
    for (const Pusher::Migrant& migrant : std::exchange(grids_[from]->displaced, {})) {
      to = grid_of(migrant.particle, top, to);  // neighbours in memory are mostly neighbours in space
      const int rank = nearest_rank(tree_[top].grid, tree_[to].grid, (*this)[to].frame(), migrant.particle.position);
      // Regridding displaces most particles, and most of those stay on their rank.
      rank == ranks.rank() ? (*this)[to].admit(migrant) : redistributor.add(rank, {migrant, to - top});
    }
  }
  for (const Addressed& arrival : redistributor.deliver()) (*this)[top + arrival.grid].admit(arrival.migrant);
}

void Container::deposit(Index grid, double drift_of_finer) {
  if (block_deposit_) {
    const Particles& particles = (*this)[0].particles();
    if (!std::exchange(has_deposited_, false)) block_deposit_->add(particles, {0, particles.size()});
    return block_deposit_->fold();
  }
  for (Index owner = grid, end = tree_.subtree(grid).end; owner < end; ++owner)
    if (holds_particles(owner))
      grids_[owner]->deposits[tree_[grid].geometry().level].value().add((*this)[owner].particles(),
                                                                        owner == grid ? 0 : drift_of_finer);
}

double Container::max_rate(Index top) {
  double highest = 0;
  for (Index grid = top, end = tree_.subtree(top).end; grid < end; ++grid)
    if (holds_particles(grid)) highest = larger((*this)[grid].max_rate(), highest);
  return std::ldexp(highest, tree_[top].geometry().level);
}

const Particles& Container::all(Particles& room) const {
  if (grids_.size() == 1) return (*this)[0].particles();
  Index total = 0;
  for (const auto& own : grids_) total += own->pusher.particles().size();
  room.resize(total);
  Index place = 0;
  for (const auto& own : grids_)
    for (Index i = 0; i < own->pusher.particles().size(); ++i) room.set(place++, own->pusher.particles().get(i));
  return room;
}

double Container::kinetic_energy() const {
  parallel::ExactSum total;
  for (const auto& own : grids_) {
    parallel::ExactSum part = own->pusher.kinetic_energy();
    const double energy = part.total(own->pusher.grid().communicator);  // rounded grid by grid, as in a step
    if (own->pusher.grid().is_first_rank()) total.add(energy);
  }
  return total.total(tree_[0].communicator());
}

Index Container::count_heavy(Index top, double mass) const {
  const Region inside = whole_grid(tree_[top].geometry(), 0);
  Index count = 0;
  for (Index grid = top; grid < tree_.subtree(top).end; ++grid) {
    const Particles& particles = (*this)[grid].particles();
    for (Index i = 0; i < particles.size(); ++i)
      if (particles.mass[i] > mass && holds(inside, (*this)[top].frame(), particles.get(i).position)) ++count;
  }
  return tree_[top].communicator().sum(count);
}

void deposit_on(const mesh::Grid& root, const Particles& particles, mesh::Level& level) {
  level.deposit.quantum = quantum_for(root.communicator, particles);
  if (level.geometry().level == 0) {
    BlockDeposit deposit(level);
    deposit.add(particles, {0, particles.size()});
    return deposit.fold();
  }
  const Frame frame(root.geometry, level.geometry());
  const Region region = whole_grid(level.geometry(), 1);
  parallel::Redistributor<Particle> redistributor(root.communicator);
  for (Index i = 0; i < particles.size(); ++i)
    if (const Particle particle = particles.get(i); holds(region, frame, particle.position))
      redistributor.add(nearest_rank(root, level.grid, frame, particle.position), particle);
  Particles own;
  own.append(redistributor.deliver());
  if (level.grid.is_held()) NestedDeposit(root.geometry, level.grid, level).add(own, 0);
}

}  // namespace phanes::particles
