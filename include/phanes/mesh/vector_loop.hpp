#pragma once

#include <algorithm>

#include "phanes/core/lanes.hpp"

namespace phanes::mesh {

struct AllLanes {
  static Lanes load(const double* from) { return at(from); }
  static void store(Lanes values, double* to) { values.store(to); }
  static Lanes only(Lanes values) { return values; }
};

// The other lanes repeat the last of these when loaded, and are not stored.
struct FirstLanes {
  Lanes load(const double* from) const { return Lanes::load_few(from, count); }
  void store(Lanes values, double* to) const { std::copy_n(values.values().begin(), count, to); }
  Lanes only(Lanes values) const { return only_where(Lanes::first_few(count), values); }

  Index count;
};

// Calls body(i, lanes) for the first index of each vector. `lanes` is one of the above, for those below the count.
template <class Body>
[[gnu::always_inline]] inline void for_vectors_of(Index count, Body body) {
  Index i = 0;
#pragma GCC unroll 2
  for (const Index whole = count & -Lanes::count; i < whole; i += Lanes::count) body(i, AllLanes{});
  if (i < count) [[unlikely]]
    body(i, FirstLanes{count - i});
}

// The least and the greatest of many values.
struct Extremes {
  void include(Lanes values) {
    least = smaller(values, least);
    most = larger(values, most);
  }
  bool lie_within(double begin, double end) const { return all(both(least >= begin, most < end)); }

  Lanes least = HUGE_VAL, most = -HUGE_VAL;
};

}  // namespace phanes::mesh
