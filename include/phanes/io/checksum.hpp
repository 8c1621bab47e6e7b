#pragma once

#include <array>
#include <bit>
#include <cstring>
#include <string_view>

#include "phanes/parallel/communicator.hpp"

// Files of released formats hold these checksums, so their arithmetic cannot change.
namespace phanes::io {

// A sum of scrambled (place, word) pairs, so that each rank can add its own part of an array, in any order.
template <class Word>
class Checksum {
 public:
  void add(Index first_place, const void* words, Index count) {
    std::uint64_t sum = 0;
    for (Index i = 0; i < count; ++i) {
      Word word;
      std::memcpy(&word, static_cast<const char*>(words) + i * sizeof(Word), sizeof(Word));
      std::uint64_t mixed = word + static_cast<std::uint64_t>(first_place + i + 1) * 0x9E3779B97F4A7C15;
      mixed = (mixed ^ (mixed >> 32U)) * 0xBF58476D1CE4E5B9;
      sum += mixed ^ (mixed >> 29U);
    }
    sum_ += sum;
  }

  void add(const Checksum& other) { sum_ += other.sum_; }

  Index total(const parallel::Communicator& ranks) const {
    std::array<Index, 2> halves{static_cast<Index>(sum_ >> 32U), static_cast<Index>(sum_ & 0xFFFFFFFF)};
    ranks.sum(halves);
    return std::bit_cast<Index>((static_cast<std::uint64_t>(halves[0]) << 32U) + static_cast<std::uint64_t>(halves[1]));
  }

 private:
  std::uint64_t sum_ = 0;
};

// The length and the FNV-1a hash of a text.
struct Fingerprint {
  Fingerprint& add(std::string_view text) {
    for (const char letter : text) hash = (hash ^ static_cast<unsigned char>(letter)) * 0x100000001B3;
    size += std::ssize(text);
    return *this;
  }
  bool operator==(const Fingerprint&) const = default;

  Index size = 0;
  std::uint64_t hash = 0xCBF29CE484222325;
};

}  // namespace phanes::io
