#pragma once

#include <span>

#include "phanes/chemistry/cell_access.hpp"
#include "phanes/chemistry/cell_queue.hpp"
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
    Index filled = 0;
    for (const Range& run : runs) {
      const Index ahead = &run == &runs.back() || run.size() > 256 ? 128 : (&run + 1)->end - run.end;
      access_.prefetch_cell(run.begin + ahead);
      for (Index first = run.begin; first < run.end; first += Lanes::count) {
        for (Index line = 0; line < Lanes::count; line += 8) access_.prefetch_cell(first + line + 8 + ahead);
        places_[filled++] = {first, std::min(first + Lanes::count, run.end)};
        if (filled == batch_size) begin(std::exchange(filled, 0), dt);
      }
      report_.subcycles += run.size();
    }
    begin(filled, dt);
    while (queue_.size() > 0) work_through_queue();
    report_.constraint_error = constraint_error_.greatest();
    return report_;
  }

 private:
  [[gnu::noinline, gnu::flatten]] void begin(Index count, double dt) {
    for (Index i = 0; i < count; ++i) {
      Parcel& parcel = batch_[i];
      access_.load(places_[i].begin, places_[i].size(), parcel);
      constraint_error_ = larger(fix_constraints<carried>(parcel.y, network_.helium), constraint_error_);
      parcel.time_left = dt;
    }
    stepper_.begin(std::span(batch_).first(count));
    for (Index i = 0; i < count; ++i) {
      const Parcel& parcel = batch_[i];
      const Lanes::Mask finished = both(parcel.time_left <= 0, is_sound(parcel));
      if (all(finished) && places_[i].size() == Lanes::count) [[likely]] {
        access_.store(parcel, places_[i].begin, network_.processes.heat);
      } else {
        store_or_enqueue(parcel, only_where(finished, 1), places_[i]);
      }
    }
  }

  [[gnu::noinline]] void store_or_enqueue(const Parcel& parcel, const Lanes& finished, const Range& cells) {
    while (queue_.size() > queue_.capacity - Lanes::count) work_through_queue();
    for (Index lane = 0; lane < cells.size(); ++lane) {
      if (lane_of(finished, lane) != 0) {
        access_.store_one(parcel, lane, cells.begin + lane, network_.processes.heat);
      } else {
        queue_.push(parcel, lane, cells.begin + lane);
      }
    }
  }

  // One subcycle for every waiting cell.
  [[gnu::noinline, gnu::flatten]] void work_through_queue() {
    group_by_branch();
    const std::span<Parcel> parcels = queue_.parcels();
    const Index count = std::ssize(parcels);
    for (Index first = 0; first < count; first += batch_size)
      stepper_.subcycle(parcels.subspan(first, std::min(batch_size, count - first)));
    report_.subcycles += queue_.size();
    for (Index i = count - 1; i >= 0; --i) {
      Parcel& parcel = parcels[i];
      parcel.subcycles = choose(is_sound(parcel), parcel.subcycles + 1, 2 * limit_ + 1);
      if (all(both(parcel.time_left > 0, parcel.subcycles <= limit_))) continue;
      for (Index lane = std::min(Lanes::count, queue_.size() - i * Lanes::count) - 1; lane >= 0; --lane)
        release(parcel, lane, i * Lanes::count + lane);
    }
  }

  // Takes a cell out of the queue if it is finished or hopeless.
  void release(const Parcel& parcel, Index lane, Index place) {
    if (lane_of(parcel.subcycles, lane) > limit_) {
      report_.failed.push_back(queue_.cell(place));
    } else if (lane_of(parcel.time_left, lane) > 0) {
      return;
    } else {
      access_.store_one(parcel, lane, queue_.cell(place), network_.processes.heat);
    }
    queue_.remove(place);
  }

  // A vector pays for every branch that any of its lanes takes. Cells mostly keep to theirs, so few need to move.
  void group_by_branch() {
    const Index costly_end = queue_.bring_forward(0, &Parcel::costly, [](double costly) { return costly != 0; });
    if constexpr (carried > atomic_species)  // H2's dissociation. The energy is 1 to 2.3 times the temperature
      queue_.bring_forward(costly_end, &Parcel::energy, [](double energy) {
        return energy > fit::dissociation_from && energy < 2.3 * fit::dissociation_below;
      });
  }

  static Lanes::Mask is_sound(const Parcel& parcel) {
    return both(parcel.energy > 0, parcel.energy * particle_count<carried>(parcel.y) + parcel.time_left < 1e300);
  }

  const typename Stepper::Net& network_;
  const Stepper stepper_;
  const CellAccess<carried> access_;
  const double limit_;
  std::array<Parcel, batch_size> batch_{};
  std::array<Range, batch_size> places_;  // of its cells
  CellQueue<carried> queue_;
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
