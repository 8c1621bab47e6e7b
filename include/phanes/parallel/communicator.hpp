#pragma once

#include <mpi.h>

#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "phanes/parallel/schedule.hpp"

namespace phanes::parallel {

// MPI, for the life of the program.
class MpiRuntime {
 public:
  MpiRuntime();
  ~MpiRuntime();
  MpiRuntime(const MpiRuntime&) = delete;
  MpiRuntime& operator=(const MpiRuntime&) = delete;
};

// A datatype that frees itself.
using Datatype = std::shared_ptr<MPI_Datatype>;
Datatype commit(MPI_Datatype type);

// A group of ranks. All but the first four methods are collective. There is no floating-point sum here, since its bits
// would depend on the ranks: use ExactSum.
class Communicator {
 public:
  static Communicator world();
  static Communicator self();

  int rank() const { return rank_; }
  int size() const { return size_; }
  bool is_root() const { return rank_ == 0; }
  MPI_Comm handle() const { return *handle_; }

  // The first `count` ranks. The others get nothing.
  std::optional<Communicator> first(int count) const;

  // Some consecutive ranks. It is collective among those alone, and the others get nothing.
  std::optional<Communicator> part(Range ranks) const;

  // The ranks that share memory with this one.
  Communicator node() const;

  // The most ranks on a node, if each holds so many consecutive ones. Otherwise it is the size, as on one node.
  int ranks_per_node() const;

  // Runs both. Whenever the exchange would wait for messages, pieces of the work run instead.
  void overlap(const std::function<void()>& exchange, const Work& work) const;

  // Completes some requests, and empties the list. It is not collective.
  void wait(std::vector<MPI_Request>& requests) const;

  void sum(std::span<Index> values) const;
  void max(std::span<double> values) const;
  Index sum(Index value) const;
  Index min(Index value) const;
  double max(double value) const;
  void broadcast(std::string& text, int from = 0) const;

  // This is like max, but ranks that come early sleep rather than spin.
  int max_at_leisure(int value) const;

  // Runs work that holds no collective call. If it throws on any rank, all throw the lowest such rank's Error.
  void together(const std::function<void()>& work) const;

  // Runs work likewise, on the root alone.
  void on_root(const std::function<void()>& work) const;

  // Sends counts[r] consecutive items to each rank r, and returns what arrives.
  template <class Item>
  std::vector<Item> exchange(const std::vector<Item>& items, const std::vector<int>& counts) const {
    if (size_ == 1) return items;
    std::vector<Item> arrivals;
    exchange_bytes(items.data(), counts, sizeof(Item), [&](std::size_t count) {
      arrivals.resize(count);
      return arrivals.data();
    });
    return arrivals;
  }

  // Gives every rank the items of all, which must be few, in the order of the ranks.
  template <class Item>
  std::vector<Item> gather(const std::vector<Item>& items) const {
    if (size_ == 1) return items;
    const std::string bytes = gather_bytes({reinterpret_cast<const char*>(items.data()), items.size() * sizeof(Item)});
    std::vector<Item> all(bytes.size() / sizeof(Item));
    bytes.copy(reinterpret_cast<char*>(all.data()), bytes.size());
    return all;
  }

 private:
  std::string gather_bytes(std::string_view bytes) const;
  Communicator(MPI_Comm handle, bool owned);
  void exchange_bytes(const void* items, const std::vector<int>& counts, int item_size,
                      const std::function<void*(std::size_t)>& make_room) const;

  // What is left of the work that fills the waits. All copies share it.
  struct Overlap {
    const Work* work = nullptr;
    Index done = 0;
  };

  std::shared_ptr<MPI_Comm> handle_;
  std::shared_ptr<Overlap> overlap_ = std::make_shared<Overlap>();
  int rank_ = 0;
  int size_ = 1;
};

}  // namespace phanes::parallel
