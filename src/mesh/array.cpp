#include "phanes/mesh/array.hpp"

#include <atomic>
#include <new>

namespace phanes::mesh {

std::shared_ptr<void> allocate_zeroed(std::size_t bytes) {
  constexpr std::size_t line = 64;
  constexpr std::size_t page = 4096;
  // Large blocks all begin at one place in a page, so that the same cell of every field would compete for one cache
  // set.
  static std::atomic<std::size_t> allocations = 0;
  const std::size_t stagger = bytes < 16 * page ? 0 : allocations++ * 5 * line % page;
  std::size_t room = bytes + stagger + line;
  const std::shared_ptr<void> memory(std::calloc(room, 1), std::free);
  if (!memory) throw std::bad_alloc();
  void* start = memory.get();
  std::align(line, bytes + stagger, start, room);
  return {memory, static_cast<char*>(start) + stagger};
}

}  // namespace phanes::mesh
