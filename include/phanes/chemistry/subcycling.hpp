#pragma once

#include "phanes/chemistry/cell_access.hpp"
#include "phanes/chemistry/cell_queue.hpp"

namespace phanes::chemistry {

// Runs a fast method over many cells. Neighbours are often alike, and stay in their vector while they keep in step.
// But a few cells need hundreds of subcycles, so the rest wait in a queue and fill vectors of their own.
template <template <NetworkDescriptor> class Stepper, NetworkDescriptor Descriptor>
class Subcycling {
 public:
  explicit Subcycling(const SolverCall& call)
      : stepper_(call),
        access_(call),
        limit_(smaller(stepper_.subcycle_limit(), 1e300)),
        queue_(call.cells.has_local_radiation()) {}

  // Impossible cells, and those that the method gives up on, are left unchanged, and listed as failed.
  Report advance(std::span<const Range> runs, double dt) {
    Index filled = 0;
    access_.for_each_vector(runs, [&](Range cells) {
      ranges_[filled++] = cells;
      if (filled == batch_size) begin(std::exchange(filled, 0), dt);
    });
    for (const Range& run : runs) report_.subcycles += run.size();
    begin(filled, dt);
    while (queue_.size() > 0) subcycle_queue();
    report_.constraint_error = constraint_error_.greatest();
    return report_;
  }

 private:
  static constexpr SpeciesSet carried = Descriptor.carried_set;

  [[gnu::noinline, gnu::flatten]] void begin(Index count, double dt) {
    for (Index i = 0; i < count; ++i) {
      CellVector& gas = batch_[i];
      gas.subcycles = 0;
      if (!access_.try_quick_load(ranges_[i], gas, constraint_error_)) [[unlikely]]
        gas.subcycles = choose(access_.load_and_check(ranges_[i], gas, constraint_error_), 0, 2 * limit_ + 1);
      gas.time_left = dt;
      gas.slow_branch = 0;
    }
    const bool subcycled = stepper_.begin(std::span(batch_).first(count));
    count_subcycles(std::span(batch_).first(count), subcycled ? 1 : 0);
    for (Index i = 0; i < count && subcycled; ++i) report_.subcycles += ranges_[i].size();
    while ((count = keep_unfinished(count)) > 0) {
      subcycle(std::span(batch_).first(count));
      report_.subcycles += count * Lanes::count;
    }
  }

  // Stores or queues the vectors that are not wholly unfinished, moves the rest to the front, and returns their count.
  Index keep_unfinished(Index count) {
    Index kept = 0;
    for (Index i = 0; i < count; ++i) {
      const CellVector& gas = batch_[i];
      const bool whole = ranges_[i].size() == Lanes::count && all(gas.subcycles <= limit_);
      if (whole && all(gas.time_left <= 0)) [[likely]] {
        access_.store(gas, ranges_[i].begin);
      } else if (whole && all(gas.time_left > 0) && queue_.takes_one_branch(gas)) {
        if (kept != i) batch_[kept] = gas;
        ranges_[kept++] = ranges_[i];
      } else {
        store_or_enqueue(gas, ranges_[i]);
      }
    }
    return kept;
  }

  [[gnu::noinline, gnu::flatten]] void store_or_enqueue(const CellVector& gas, const Range& cells) {
    while (queue_.size() > queue_.capacity - Lanes::count) subcycle_queue();
    const std::uint64_t unfinished = bits_of(is_unfinished(gas));
    std::uint64_t ended = ~unfinished & lanes_below(cells.size());
    if (cells.size() == Lanes::count) {
      const Lanes::Mask finished = both(gas.time_left <= 0, gas.subcycles <= limit_);
      access_.store(gas, cells.begin, finished);
      ended &= ~bits_of(finished);
    }
    for_each_lane(ended, [&](Index lane) { finish_cell(gas, lane, cells.begin + lane); });
    for_each_lane(unfinished & lanes_below(cells.size()),
                  [&](Index lane) { queue_.push(gas, lane, cells.begin + lane); });
  }

  [[gnu::noinline, gnu::flatten]] void subcycle(std::span<CellVector> vectors) {
    stepper_.subcycle(vectors);
    count_subcycles(vectors, 1);
  }

  // A cell whose state has become invalid is put over the limit of subcycles, so that it fails.
  void count_subcycles(std::span<CellVector> vectors, double more) const {
    for (CellVector& gas : vectors) {
      const Lanes::Mask finite = gas.energy * particle_count<carried>(gas.y) + gas.time_left < 1e300;
      gas.subcycles = choose(both(gas.energy > 0, finite), gas.subcycles + more, 2 * limit_ + 1);
    }
  }

  // Takes every waiting cell through one subcycle.
  [[gnu::noinline, gnu::flatten]] void subcycle_queue() {
    const std::span<CellVector> vectors = queue_.vectors();
    const Index count = std::ssize(vectors);
    for (Index first = 0; first < count; first += batch_size)
      subcycle(vectors.subspan(first, std::min(batch_size, count - first)));
    report_.subcycles += queue_.size();
    queue_.remove_finished([&](const CellVector& gas) { return is_unfinished(gas); },
                           [&](const CellVector& gas, Index lane, Index cell) { finish_cell(gas, lane, cell); });
  }

  Lanes::Mask is_unfinished(const CellVector& gas) const { return both(gas.time_left > 0, gas.subcycles <= limit_); }

  // Stores a finished cell, or lists it as failed.
  void finish_cell(const CellVector& gas, Index lane, Index cell) {
    if (lane_of(gas.subcycles, lane) > limit_) return report_.failed.push_back(cell);
    access_.store_one(gas, lane, cell);
  }

  const Stepper<Descriptor> stepper_;
  const CellAccess<Descriptor> access_;
  const double limit_;  // of subcycles
  std::array<CellVector, batch_size> batch_{};
  std::array<Range, batch_size> ranges_;  // the cells in each vector of the batch
  CellQueue<carried> queue_;
  Lanes constraint_error_ = 0;
  Report report_;
};

}  // namespace phanes::chemistry
