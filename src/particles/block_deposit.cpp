#include "phanes/particles/block_deposit.hpp"

#include "phanes/mesh/loops.hpp"
#include "phanes/particles/migration.hpp"

namespace phanes::particles {

BlockDeposit::BlockDeposit(mesh::Level& level)
    : level_(level),
      exchange_(level.grid),
      leavers_(omp_get_max_threads()),
      deferred_(omp_get_max_threads(), std::vector<Places>(level.block().cells[Z] + 1)) {}

parallel::ExactSum BlockDeposit::push_and_add(Pusher& pusher, const Step& step, const parallel::Schedule& schedule) {
  const parallel::ExactSum kinetic = pusher.push(step, schedule, [this, &pusher](const PushedChunk& chunk) {
    const Region own = region_of_thread(pusher.sorter());
    const auto stays = [&](Axis axis) { return chunk.reached[axis].lie_within(own.least[axis], own.most[axis]); };
    if (std::ranges::all_of(all_axes, stays))
      return deposit_chunk(pusher.particles(), chunk.first, chunk.count, chunk.ahead);
    deposit_those_within(own, pusher.particles(), chunk.first, chunk.count, chunk.ahead);
  });
#pragma omp parallel
  deposit_deferred(pusher.particles());
  send_off_leavers(pusher.particles());
  return kinetic;
}

void BlockDeposit::add(const Particles& particles, Range places) const {
  for_each_chunk(places, [&](Index first, Index count) { deposit_chunk(particles, first, count); });
}

Region BlockDeposit::region_of_rank() const {
  Region region;
  for (const Axis axis : all_axes) {
    const bool cut = level_.grid.is_cut(axis);
    region.least[axis] = cut ? static_cast<double>(level_.block().box[axis].begin) : -HUGE_VAL;
    region.most[axis] = cut ? static_cast<double>(level_.block().box[axis].end) : HUGE_VAL;
  }
  return region;
}

// Particles are nearly in order of z, so each thread's lie mostly in a slab of its own. No other thread meets a cloud
// that is wholly within it.
Region BlockDeposit::region_of_thread(const Sorter& sorter) const {
  const int thread = omp_get_thread_num();
  const int threads = omp_get_num_threads();
  const auto border = [&](int t) {
    return static_cast<double>(level_.block().box[Z].begin + sorter.first_plane_of(t));
  };
  Region region = region_of_rank();
  if (threads > 1) {  // so that none that wraps round or bounces is taken to have stayed
    region.least[Z] = larger(thread > 0 ? border(thread) + 0.5 : 0, region.least[Z]);
    const auto top = static_cast<double>(level_.geometry().cells[Z]);
    region.most[Z] = smaller(thread + 1 < threads ? border(thread + 1) - 0.5 : top, region.most[Z]);
  }
  return region;
}

void BlockDeposit::deposit_clouds(const Particles& particles, Index first, const Clouds& clouds, const double* mass,
                                  const Pieces& ahead) const {
  Coordinates next = coordinates(particles, first);
  for (const double*& along_axis : next) along_axis += clouds.count;
  Index* quanta = level_.deposit.quanta.data();
  Shares(level_.block(), level_.deposit.quantum, clouds, mass).add_to(quanta, {next, quanta, ahead});
}

void BlockDeposit::deposit_chunk(const Particles& particles, Index first, Index count, const Pieces& ahead) const {
  deposit_clouds(particles, first, Clouds(level_.block(), coordinates(particles, first), count), &particles.mass[first],
                 ahead);
}

// Deposits the particles within a region, and lists the others for later. Meanwhile those take the place of a particle
// within, with no mass, so that the chunk needs no branches.
[[gnu::flatten]] void BlockDeposit::deposit_those_within(const Region& own, const Particles& particles, Index first,
                                                         Index count, const Pieces& ahead) {
  const Coordinates position = coordinates(particles, first);
  const auto position_of = [&](Index p) { return Vec3{position[X][p], position[Y][p], position[Z][p]}; };
  Chunk<double> mass;
  Chunk<Index> others;
  Index other_count = 0;
  mesh::for_vectors_of(count, [&](Index p, auto lanes) {
    const auto along = [&](Axis axis) { return own.holds(axis, lanes.load(position[axis] + p)); };
    const Lanes::Mask within = both(along(X), both(along(Y), along(Z)));
    only_where(within, lanes.load(&particles.mass[first + p])).store(&mass[p]);
    if (all(within)) return;
    const std::uint64_t flags = bits_of(within);
    for (Index lane = 0; lane < std::min(Lanes::count, count - p); ++lane) {
      others[other_count] = p + lane;
      other_count += (flags >> lane & 1U) == 0 ? 1 : 0;
    }
  });
  const Region of_rank = region_of_rank();
  Index stand_in = 0;
  for (const Index p : std::span(others).first(other_count)) {
    of_rank.holds(position_of(p)) ? defer(first + p, position[Z][p])
                                  : leavers_[omp_get_thread_num()].push_back(first + p);
    if (p == stand_in) ++stand_in;
  }
  if (stand_in == count) return;
  Clouds clouds(level_.block(), position, count);
  for (const Index p : std::span(others).first(other_count)) clouds.corner(p) = clouds.corner(stand_in);
  deposit_clouds(particles, first, clouds, mass.data(), ahead);
}

void BlockDeposit::defer(Index place, double z) {
  const Index plane =
      level_.block().is_flat(Z) ? 0 : static_cast<Index>(std::floor(z - 0.5)) + 1 - level_.block().box[Z].begin;
  deferred_[omp_get_thread_num()][std::clamp<Index>(plane, 0, level_.block().cells[Z])].push_back(place);
}

// Threads take the even planes and then the odd ones, so that no two write to the same cell.
void BlockDeposit::deposit_deferred(const Particles& particles) {
  for (const Index parity : {0, 1}) {
#pragma omp for schedule(static, 1)
    for (Index plane = parity; plane <= level_.block().cells[Z]; plane += 2) {
      for (std::vector<Places>& of_thread : deferred_) {
        for_each_chunk({0, std::ssize(of_thread[plane])}, [&](Index first, Index count) {
          const Gathered chunk(particles, std::span(of_thread[plane]).subspan(first, count));
          const Clouds clouds(level_.block(), chunk.coordinates(), count);
          Shares(level_.block(), level_.deposit.quantum, clouds, chunk.mass.data())
              .add_to(level_.deposit.quanta.data());
        });
        of_thread[plane].clear();
      }
    }
  }
}

void BlockDeposit::send_off_leavers(Particles& particles) {
  Index kept = particles.size();
  for (Index thread = std::ssize(leavers_) - 1; thread >= 0; --thread) {
    // From the last, so that what fills a hole is never itself leaving.
    for (std::vector<Index>& list = leavers_[thread]; !list.empty(); list.pop_back()) {
      migrants_.push_back(particles.get(list.back()));
      particles.set(list.back(), particles.get(--kept));
    }
  }
  particles.resize(kept);
  migrate(level_.grid, migrants_, particles);
  add(particles, {kept, particles.size()});
}

}  // namespace phanes::particles
