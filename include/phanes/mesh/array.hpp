#pragma once

#include <cstdlib>
#include <memory>
#include <vector>

#include "phanes/core/types.hpp"

namespace phanes::mesh {

// Returns zeroed memory that starts on a cache line. Its pages are left for the threads that use them to touch first.
std::shared_ptr<void> allocate_zeroed(std::size_t bytes);

// Numbers of a fixed count, initially zero. A kernel that works on whole rows may read a little beyond either end.
template <class T>
class Array {
 public:
  static constexpr Index margin = 8;

  Array() = default;
  explicit Array(Index size)
      : memory_(allocate_zeroed((size + 2 * margin) * sizeof(T))),
        data_(static_cast<T*>(memory_.get()) + margin),
        size_(size) {}
  Array(Array&&) noexcept = default;
  Array& operator=(Array&&) noexcept = default;
  Array(const Array&) = delete;
  Array& operator=(const Array&) = delete;
  ~Array() = default;

  Index size() const { return size_; }
  bool empty() const { return size_ == 0; }
  T* data() { return data_; }
  const T* data() const { return data_; }
  T& operator[](Index n) { return data_[n]; }
  const T& operator[](Index n) const { return data_[n]; }

  // The first write to a page costs more than a copy of it. Threads share that, for zeros that one will overwrite.
  void touch_pages() {
    constexpr Index page = 4096 / sizeof(T);
#pragma omp parallel for
    for (Index n = 0; n < size_; n += page) data_[n] = 0;
  }

 private:
  std::shared_ptr<void> memory_;
  T* data_ = nullptr;
  Index size_ = 0;
};

// Gives a std::vector the same kind of memory. The memory's owner is kept in the cache line before it.
template <class T>
struct AlignedAllocator {
  using value_type = T;
  using Owner = std::shared_ptr<void>;
  static constexpr std::size_t header = 64;

  static T* allocate(std::size_t count) {
    Owner memory = allocate_zeroed(header + count * sizeof(T));
    auto* start = static_cast<std::byte*>(memory.get());
    new (start) Owner(std::move(memory));
    return reinterpret_cast<T*>(start + header);
  }

  static void deallocate(T* values, std::size_t /*count*/) {
    const Owner last = std::move(*reinterpret_cast<Owner*>(reinterpret_cast<std::byte*>(values) - header));
  }

  bool operator==(const AlignedAllocator&) const = default;
};

template <class T>
using List = std::vector<T, AlignedAllocator<T>>;

}  // namespace phanes::mesh
