#pragma once

#include <vector>

#include "phanes/chemistry/lanes.hpp"
#include "phanes/core/transpose.hpp"

namespace phanes::chemistry {

// Tables against temperature have 64 evenly spaced nodes in each octave from 1 K to 1e9 K, so the bits of a
// temperature give its place in them, with no logarithm to take.
struct TableIndex {
  static constexpr double coldest = 1;
  static constexpr double hottest = 1e9;
  static constexpr int weight_bits = 46;
  static constexpr std::uint64_t first_node = std::bit_cast<std::uint64_t>(coldest) >> weight_bits;
  static constexpr Index node_count = (std::bit_cast<std::uint64_t>(hottest) >> weight_bits) - first_node + 2;

  static double temperature_of(Index node) { return std::bit_cast<double>((first_node + node) << weight_bits); }

  TableIndex() = default;
  explicit TableIndex(Lanes temperature) {
    constexpr simd::RebindToUnsigned<Lanes::Tag> whole;
    const Lanes clamped = choose(temperature > coldest, smaller(temperature, hottest), coldest);  // a NaN too
    std::uint64_t* node = nodes.data();
    const auto split = [&](Lanes::Vector part) {
      const auto bits = simd::BitCast(whole, part);
      simd::StoreU(simd::Sub(simd::ShiftRight<weight_bits>(bits), simd::Set(whole, first_node)), whole, node);
      node += Lanes::per_vector;
      const auto fraction = simd::ShiftRight<12>(simd::ShiftLeft<64 - weight_bits>(bits));
      return simd::Or(simd::BitCast(Lanes::Tag{}, fraction), simd::Set(Lanes::Tag{}, 1));  // from 1 to 2
    };
    const Lanes mantissa = Lanes::map(split, clamped);
    (mantissa - 1).store(weights.data());
    (2 - mantissa).store(complements.data());
  }

  std::array<std::uint64_t, Lanes::count> nodes;
  std::array<double, Lanes::count> weights, complements;  // the weights of the node above and of the node below
};

// Many functions of temperature, with one row for each node. Loading a row for each lane and transposing the result
// costs a third as much as gathering.
template <std::size_t Columns>
class LaneTable {
 public:
  static constexpr std::size_t lanes = Lanes::per_vector;
  static constexpr std::size_t width = (Columns + lanes - 1) / lanes * lanes;
  using Values = std::array<Lanes, width>;

  // fill(temperature, row) sets a row's columns.
  explicit LaneTable(auto fill) : rows_(TableIndex::node_count) {
    for (Index node = 0; node < TableIndex::node_count; ++node)
      fill(TableIndex::temperature_of(node), rows_[node].data());
  }

  // Interpolates at least the columns from `First` up to `End`.
  template <std::size_t First = 0, std::size_t End = Columns>
  void look_up(const TableIndex& index, Values& values) const {
    unrolled<Lanes::count / lanes>([&](auto part) {
#pragma GCC unroll 64
      for (std::size_t column = First / lanes * lanes; column < End; column += lanes) {
        const auto interpolate = [&](auto lane) {
          const Row* row = &rows_[index.nodes[part * lanes + lane]];
          const double weight = index.weights[part * lanes + lane];
          return multiply_add(at(row[1][column]), weight, at(row[0][column]) * index.complements[part * lanes + lane]);
        };
        transpose(interpolate, [&](auto i, phanes::Lanes result) { values[column + i].parts[part] = result.parts[0]; });
      }
    });
  }

 private:
  struct alignas(64) Row : std::array<double, width> {};
  static_assert(sizeof(Row) == (Columns + 7) / 8 * 64, "in a portable library, all instruction sets read one table");

  std::vector<Row> rows_;
};

}  // namespace phanes::chemistry
