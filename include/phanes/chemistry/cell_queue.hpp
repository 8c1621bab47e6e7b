#pragma once

#include <span>

#include "phanes/chemistry/network.hpp"

namespace phanes::chemistry {

// Unfinished cells, packed into the lanes of a few parcels.
template <int Carried>
class CellQueue {
 public:
  static constexpr Index capacity = 256;

  Index size() const { return size_; }
  Index cell(Index place) const { return cells_[place]; }

  void push(const Parcel& from, Index lane, Index cell) {
    for_each_value(parcel_at(size_), lane_at(size_), from, lane, [](double& to, double value) { to = value; });
    cells_[size_++] = cell;
  }

  // The last takes its place.
  void remove(Index place) { copy(--size_, place); }

  // Fills the last one's spare lanes with copies of a real cell.
  std::span<Parcel> parcels() {
    Index end = size_;
    for (; end % Lanes::count != 0; ++end) copy(0, end);
    return {parcels_.data(), static_cast<std::size_t>(end / Lanes::count)};
  }

  // Brings the cells in the mask chosen(parcel) to the front, among those from `front` on. Returns their end.
  template <class Chosen>
  Index bring_forward(Index front, Chosen chosen) {
    const Index count = (size_ + Lanes::count - 1) / Lanes::count;
    const auto between = [](Index begin, Index end, Index i) {
      return lanes_below(end - i * Lanes::count) & ~lanes_below(begin - i * Lanes::count);
    };
    std::array<std::uint64_t, capacity / Lanes::count> bits;
    Index end = front;
    for (Index i = front / Lanes::count; i < count; ++i) {
      bits[i] = bits_of(chosen(parcels_[i])) & between(front, size_, i);
      end += std::popcount(bits[i]);
    }
    Index source = count;
    std::uint64_t late = 0;
    for (Index i = front / Lanes::count; i * Lanes::count < end; ++i) {
      for_each_lane(~bits[i] & between(front, end, i), [&](Index lane) {
        for (; late == 0; late = bits[source] & between(end, size_, source)) --source;
        const Index other = std::countr_zero(late);
        late &= late - 1;
        for_each_value(parcels_[i], lane, parcels_[source], other, [](double& a, double& b) { std::swap(a, b); });
        std::swap(cells_[i * Lanes::count + lane], cells_[source * Lanes::count + other]);
      });
    }
    return end;
  }

 private:
  static Index lane_at(std::size_t place) { return static_cast<Index>(place % Lanes::count); }
  Parcel& parcel_at(std::size_t place) { return parcels_[place / Lanes::count]; }

  static void for_each_value(Parcel& a, Index lane_a, auto& b, Index lane_b, auto act) {
    unrolled<Carried>([&](auto s) { act(lane_of(a.y[s], lane_a), lane_of(b.y[s], lane_b)); });
    act(lane_of(a.y[electron], lane_a), lane_of(b.y[electron], lane_b));
    constexpr std::array members{&Parcel::energy,    &Parcel::density, &Parcel::time_left,
                                 &Parcel::next_step, &Parcel::costly,  &Parcel::subcycles};
    unrolled<members.size()>([&](auto i) { act(lane_of(a.*members[i], lane_a), lane_of(b.*members[i], lane_b)); });
  }

  void copy(Index from, Index to) {
    for_each_value(parcel_at(to), lane_at(to), parcel_at(from), lane_at(from), [](double& a, double b) { a = b; });
    cells_[to] = cells_[from];
  }

  std::array<Parcel, capacity / Lanes::count> parcels_{};
  std::array<Index, capacity> cells_;
  Index size_ = 0;
};

}  // namespace phanes::chemistry
