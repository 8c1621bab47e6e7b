#pragma once

#include <string>
#include <vector>

#include "phanes/parallel/all_to_all.hpp"
#include "phanes/parallel/communicator.hpp"

namespace phanes::parallel {

// Sends items, such as particles, to any ranks in one all-to-all exchange.
template <class Item>
class Redistributor {
 public:
  explicit Redistributor(const Communicator& ranks) : ranks_(ranks) {}

  void add(int rank, const Item& item) {
    destinations_.push_back(rank);
    items_.push_back(item);
  }

  // Returns what others have added for this rank, in the order of the senders and then of their adding. Collective.
  std::vector<Item> deliver() {
    const auto [sorted, counts] =
        pack_by_rank<Item>(ranks_, std::ssize(items_), [&](Index i, auto send) { send(destinations_[i], items_[i]); });
    destinations_ = std::vector<int>();
    items_ = std::vector<Item>();
    return ranks_.exchange(sorted, counts);
  }

 private:
  const Communicator& ranks_;
  std::vector<int> destinations_;
  std::vector<Item> items_;
};

// Gives all ranks the items of one, which must be few. Collective.
template <class Item>
void broadcast(const Communicator& ranks, std::vector<Item>& items, int from) {
  std::string bytes(reinterpret_cast<const char*>(items.data()), items.size() * sizeof(Item));
  ranks.broadcast(bytes, from);
  items.resize(bytes.size() / sizeof(Item));
  bytes.copy(reinterpret_cast<char*>(items.data()), bytes.size());
}

}  // namespace phanes::parallel
