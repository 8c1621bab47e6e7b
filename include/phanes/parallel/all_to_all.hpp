#pragma once

#include <utility>
#include <vector>

#include "phanes/parallel/communicator.hpp"
#include "phanes/parallel/threads.hpp"

namespace phanes::parallel {

// Returns items in the order of their ranks and then of i, and how many each rank gets. For each i below count,
// emit(i, send) may call send(rank, item). It is called on any thread, and twice, first to count.
template <class Item, class Emit>
std::pair<std::vector<Item>, std::vector<int>> pack_by_rank(const Communicator& ranks, Index count, Emit emit) {
  const int threads = omp_get_max_threads();
  std::vector<std::vector<Index>> next(threads, std::vector<Index>(ranks.size()));
  const auto emit_all = [&](auto put) {
    parallel_for(threads, [&](Index thread) {
      std::vector<Index> places = next[thread];  // a copy, which shares no cache line
      const Range share = Range{0, count}.part(thread, threads);
      for (Index i = share.begin; i < share.end; ++i)
        emit(i, [&](int rank, const Item& item) { put(places[rank]++, item); });
      next[thread] = places;
    });
  };
  emit_all([](Index /*place*/, const Item& /*item*/) {});
  std::vector<int> counts(ranks.size());
  Index total = 0;
  for (int rank = 0; rank < ranks.size(); ++rank) {
    for (std::vector<Index>& places : next) {
      counts[rank] += static_cast<int>(places[rank]);
      total += std::exchange(places[rank], total);
    }
  }
  std::vector<Item> items(total);
  emit_all([&](Index place, const Item& item) { items[place] = item; });
  return {std::move(items), std::move(counts)};
}

// Sends what pack_by_rank packs. Items arrive in the order of the senders and then of i. Collective.
template <class Item, class Emit>
std::vector<Item> all_to_all(const Communicator& ranks, Index count, Emit emit) {
  auto [items, counts] = pack_by_rank<Item>(ranks, count, emit);
  if (ranks.size() == 1) return std::move(items);
  return ranks.exchange(items, counts);
}

}  // namespace phanes::parallel
