#pragma once

#include "phanes/chemistry/network.hpp"

namespace phanes::chemistry {

// Cells that need more subcycles than their neighbours wait here, packed into full vectors so that no lane idles.
template <SpeciesSet Carried>
class CellQueue {
 public:
  static constexpr Index capacity = 256;

  explicit CellQueue(bool has_local_radiation) : has_local_radiation_(has_local_radiation) {}

  Index size() const { return size_; }

  void push(const CellVector& from, Index lane, Index cell) {
    for_each_value(vector_at(size_), lane_at(size_), from, lane, [](double& to, double value) { to = value; });
    cells_[size_++] = cell;
  }

  // Returns the waiting cells, grouped by the branches that they take. Spare lanes get copies of a real cell.
  std::span<CellVector> vectors() {
    const Index slow_end = bring_forward(0, took_slow_branch);
    if constexpr (contains(Carried, H2I)) bring_forward(slow_end, may_dissociate);
    Index end = size_;
    for (; end % Lanes::count != 0; ++end) copy(0, end);
    return {vectors_.data(), static_cast<std::size_t>(end / Lanes::count)};
  }

  // Removes the cells outside the mask stays(vector), and calls finish(vector, lane, cell) for each.
  void remove_finished(auto stays, auto finish) {
    for (Index i = (size_ + Lanes::count - 1) / Lanes::count - 1; i >= 0; --i) {
      const Index first = i * Lanes::count;
      for_each_lane(~bits_of(stays(vectors_[i])) & lanes_below(size_ - first), [&](Index lane) {
        finish(vectors_[i], lane, cells_[first + lane]);
        copy(--size_, first + lane);
      });
    }
  }

  // A vector pays for every branch that any of its lanes takes, so one whose lanes differ gains by being queued.
  static bool takes_one_branch(const CellVector& gas) {
    const auto is_uniform = [](Lanes::Mask mask) { return all(mask) || !any(mask); };
    return is_uniform(took_slow_branch(gas)) && (!contains(Carried, H2I) || is_uniform(may_dissociate(gas)));
  }

 private:
  static Lanes::Mask took_slow_branch(const CellVector& gas) { return gas.slow_branch > 0; }

  // The dissociation of H2 is a branch for a range of temperature. The energy is 1 to 2.3 times the temperature.
  static Lanes::Mask may_dissociate(const CellVector& gas) {
    return both(gas.energy > fit::dissociation_from, gas.energy < 2.3 * fit::dissociation_below);
  }

  // Brings the cells in the mask chosen(vector) to the front, among those from `front` on. Returns their end.
  Index bring_forward(Index front, auto chosen) {
    const Index count = (size_ + Lanes::count - 1) / Lanes::count;
    const auto between = [](Index begin, Index end, Index i) {
      return lanes_below(end - i * Lanes::count) & ~lanes_below(begin - i * Lanes::count);
    };
    std::array<std::uint64_t, capacity / Lanes::count> bits;
    Index end = front;
    for (Index i = front / Lanes::count; i < count; ++i) {
      bits[i] = bits_of(chosen(vectors_[i])) & between(front, size_, i);
      end += std::popcount(bits[i]);
    }
    Index source = count;
    std::uint64_t late = 0;
    for (Index i = front / Lanes::count; i * Lanes::count < end; ++i) {
      for_each_lane(~bits[i] & between(front, end, i), [&](Index lane) {
        for (; late == 0; late = bits[source] & between(end, size_, source)) --source;
        const Index other = std::countr_zero(late);
        late &= late - 1;
        for_each_value(vectors_[i], lane, vectors_[source], other, [](double& a, double& b) { std::swap(a, b); });
        std::swap(cells_[i * Lanes::count + lane], cells_[source * Lanes::count + other]);
      });
    }
    return end;
  }

  static Index lane_at(std::size_t place) { return static_cast<Index>(place % Lanes::count); }
  CellVector& vector_at(std::size_t place) { return vectors_[place / Lanes::count]; }

  void for_each_value(CellVector& a, Index lane_a, auto& b, Index lane_b, auto act) const {
    const auto on_lanes = [&](Lanes& x, auto& y) { act(lane_of(x, lane_a), lane_of(y, lane_b)); };
    for_each_species<Carried | set_of(electron)>([&](auto s) { on_lanes(a.y[s], b.y[s]); });
    constexpr std::array members{&CellVector::energy,    &CellVector::density,     &CellVector::time_left,
                                 &CellVector::next_step, &CellVector::slow_branch, &CellVector::subcycles};
    unrolled<members.size()>([&](auto i) { on_lanes(a.*members[i], b.*members[i]); });
    if constexpr (Carried == atoms_and_ions) {
      on_lanes(a.guessed_temperature, b.guessed_temperature);
      on_lanes(a.guessed_electrons, b.guessed_electrons);
    }
    if (has_local_radiation_) [[unlikely]]
      for (std::size_t i = 0; i < a.photo.size(); ++i) on_lanes(a.photo[i], b.photo[i]);
  }

  void copy(Index from, Index to) {
    for_each_value(vector_at(to), lane_at(to), vector_at(from), lane_at(from), [](double& a, double b) { a = b; });
    cells_[to] = cells_[from];
  }

  std::array<CellVector, capacity / Lanes::count> vectors_{};
  std::array<Index, capacity> cells_;
  Index size_ = 0;
  bool has_local_radiation_;
};

}  // namespace phanes::chemistry
