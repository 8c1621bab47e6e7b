#pragma once

#include <span>

#include "phanes/chemistry/cell_access.hpp"
#include "phanes/chemistry/methods.hpp"

namespace phanes::chemistry {

// Runs a fast method over many cells. Most need one subcycle and a few need hundreds, so the unfinished ones wait in a
// queue and fill vectors of their own, rather than hold up their neighbours.
template <class Stepper>
class Subcycling {
 public:
  static constexpr int carried = Stepper::carried;

  Subcycling(const typename Stepper::Net& network, const Cells& cells)
      : network_(network), stepper_(network), access_(cells, network.settings), limit_(stepper_.subcycle_limit()) {}

  // Cells that the method gives up on are left unchanged, and listed as failed.
  Report advance(std::span<const Range> runs, double dt) {
    for (const Range& run : runs) {
      for (Index first = run.begin; first < run.end; first += Lanes::count) {
        begin(first, std::min(Lanes::count, run.end - first), dt);
        while (waiting_ > capacity - Lanes::count) work_through_queue();
      }
      report_.subcycles += run.size();
    }
    while (waiting_ > 0) work_through_queue();
    report_.constraint_error = constraint_error_.greatest();
    return report_;
  }

 private:
  static constexpr Index capacity = 128;
  enum Slot : std::uint8_t { energy = carried, density, time_left, next_step, costly, subcycles, slot_count };

  [[gnu::flatten]] void begin(Index first, Index count, double dt) {
    access_.prefetch_cell(first + 64);
    Parcel parcel = access_.load(first, count);
    constraint_error_ = larger(fix_constraints<carried>(parcel.y, network_.helium), constraint_error_);
    parcel.time_left = dt;
    stepper_.begin(parcel);
    const Lanes::Mask finished = both(parcel.time_left <= 0, is_sound(parcel));
    access_.store(parcel, finished, first, count, network_.processes.heat);
    if (all(finished)) [[likely]]
      return;
    const auto done = choose(finished, 1, 0).values();
    const Index end = waiting_;
    put(parcel, 0, end);
    for (Index lane = 0; lane < count; ++lane) {
      if (done[lane] != 0) continue;
      cell_[end + lane] = first + lane;
      move(end + lane, waiting_++);
    }
  }

  // One subcycle for every waiting cell.
  void work_through_queue() {
    group_by_branch();
    for (Index i = waiting_; i % Lanes::count != 0; ++i) move(0, i);
    for (Index first = 0; first < waiting_; first += Lanes::count) subcycle(first);
    report_.subcycles += waiting_;
    for (Index i = waiting_ - 1; i >= 0; --i) {
      const bool hopeless = queue_[subcycles][i] > limit_;
      if (queue_[time_left][i] > 0 && !hopeless) [[likely]]
        continue;
      if (hopeless) {
        report_.failed.push_back(cell_[i]);
      } else {
        access_.store_one(
            cell_[i], [&](int s) { return queue_[s][i]; }, queue_[energy][i], network_.processes.heat);
      }
      move(--waiting_, i);
    }
  }

  // A vector pays for every branch that any of its lanes takes. Cells mostly keep to theirs, so few need to move.
  void group_by_branch() {
    const Index costly_end = bring_forward(0, [&](Index i) { return queue_[costly][i] != 0; });
    if constexpr (carried > atomic_species)  // H2's dissociation. The energy is 1 to 2.3 times the temperature
      bring_forward(costly_end, [&](Index i) {
        return queue_[energy][i] > fit::dissociation_from && queue_[energy][i] < 2.3 * fit::dissociation_below;
      });
  }

  // Among the cells from `front` on. Returns the end of the chosen ones.
  template <class Chosen>
  Index bring_forward(Index front, Chosen chosen) {
    for (Index end = waiting_;; ++front, --end) {
      while (front < end && chosen(front)) ++front;
      while (front < end && !chosen(end - 1)) --end;
      if (front == end) return front;
      for (auto& slot : queue_) std::swap(slot[front], slot[end - 1]);
      std::swap(cell_[front], cell_[end - 1]);
    }
  }

  [[gnu::flatten]] void subcycle(Index first) {
    const auto get = [&](int slot) { return Lanes::load(&queue_[slot][first]); };
    Parcel parcel{.y = {},
                  .energy = get(energy),
                  .density = get(density),
                  .time_left = get(time_left),
                  .next_step = get(next_step),
                  .costly = 0};
    parcel.y.fill(0);
    unrolled<carried>([&](auto s) { parcel.y[s] = get(s); });
    parcel.y[electron] = electrons_from_charge<carried>(parcel.y);
    stepper_.subcycle(parcel);
    put(parcel, get(subcycles) + 1, first);
  }

  static Lanes::Mask is_sound(const Parcel& parcel) {
    return both(parcel.energy > 0, parcel.energy * particle_count<carried>(parcel.y) + parcel.time_left < 1e300);
  }

  void put(const Parcel& parcel, Lanes count, Index first) {
    unrolled<carried>([&](auto s) { parcel.y[s].store(&queue_[s][first]); });
    parcel.energy.store(&queue_[energy][first]);
    parcel.density.store(&queue_[density][first]);
    parcel.time_left.store(&queue_[time_left][first]);
    parcel.next_step.store(&queue_[next_step][first]);
    parcel.costly.store(&queue_[costly][first]);
    choose(is_sound(parcel), count, 2 * limit_ + 1).store(&queue_[subcycles][first]);
  }

  void move(Index from, Index to) {
    for (auto& slot : queue_) slot[to] = slot[from];
    cell_[to] = cell_[from];
  }

  const typename Stepper::Net& network_;
  const Stepper stepper_;
  const CellAccess<carried> access_;
  const double limit_;
  alignas(64) std::array<std::array<double, capacity>, slot_count> queue_;
  std::array<Index, capacity> cell_;
  Index waiting_ = 0;
  Lanes constraint_error_ = 0;
  Report report_;
};

template <template <bool> class Stepper>
Report advance_in_subcycles(const Task& task) {
  const auto advance = [&]<bool Molecules>(std::bool_constant<Molecules>) {
    const Network<Molecules> network(task.settings, task.tables, task.radiation, task.processes);
    return Subcycling<Stepper<Molecules>>(network, task.cells).advance(task.runs, task.dt);
  };
  return task.settings.molecules ? advance(std::true_type{}) : advance(std::false_type{});
}

}  // namespace phanes::chemistry
