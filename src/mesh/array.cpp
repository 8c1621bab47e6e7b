#include "phanes/mesh/array.hpp"

#include <sys/mman.h>

#include <atomic>
#include <cstdint>
#include <new>

namespace phanes::mesh {
namespace {

constexpr std::size_t line = 64;
constexpr std::size_t page = 4096;
constexpr std::size_t huge_page = std::size_t{2} << 20U;

// Large blocks all begin at one place in a page, so that the same cell of every field would compete for one cache set.
std::size_t next_stagger() {
  static std::atomic<std::size_t> allocations = 0;
  return allocations++ * 69 % 1024 * line;
}

}  // namespace

// A sweep along z meets another page in every row, and small pages would overflow the processor's table of them.
std::shared_ptr<void> allocate_zeroed(std::size_t bytes) {
  const bool large = bytes > huge_page / 2;
  const std::size_t alignment = large ? huge_page : line;
  const std::size_t stagger = bytes < 16 * page ? 0 : next_stagger() % (large ? huge_page : page);
  std::size_t room = bytes + stagger + alignment;
  void* start =
      large ? mmap(nullptr, room, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0) : std::calloc(room, 1);
  if (start == nullptr || start == MAP_FAILED) throw std::bad_alloc();
  const std::shared_ptr<void> memory(
      start, [large, room](void* block) { large ? static_cast<void>(munmap(block, room)) : std::free(block); });
  std::align(alignment, bytes + stagger, start, room);
#ifdef MADV_HUGEPAGE
  if (large) madvise(start, (bytes + stagger) / page * page, MADV_HUGEPAGE);
#endif
  return {memory, static_cast<char*>(start) + stagger};
}

}  // namespace phanes::mesh
