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

  // Brings the cells for which chosen(value) holds to the front, among those from `front` on. Returns their end.
  template <class Chosen>
  Index bring_forward(Index front, Lanes Parcel::*member, Chosen chosen) {
    const auto is_chosen = [&](Index place) { return chosen(lane_of(parcel_at(place).*member, lane_at(place))); };
    for (Index end = size_;; ++front, --end) {
      while (front < end && is_chosen(front)) ++front;
      while (front < end && !is_chosen(end - 1)) --end;
      if (front == end) return front;
      for_each_value(parcel_at(front), lane_at(front), parcel_at(end - 1), lane_at(end - 1),
                     [](double& a, double& b) { std::swap(a, b); });
      std::swap(cells_[front], cells_[end - 1]);
    }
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
