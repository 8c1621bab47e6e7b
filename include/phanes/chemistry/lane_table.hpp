#pragma once

#include <bit>
#include <utility>
#include <vector>

#include "phanes/chemistry/lanes.hpp"

namespace phanes::chemistry {

// Tables against temperature have 64 evenly spaced nodes in each octave from 1 K to 1e9 K, so the bits of a
// temperature are its place in them, with no logarithm to take.
struct TablePlace {
  static constexpr double coldest = 1;
  static constexpr double hottest = 1e9;
  static constexpr int weight_bits = 46;
  static constexpr std::uint64_t first_node = std::bit_cast<std::uint64_t>(coldest) >> weight_bits;
  static constexpr Index node_count = (std::bit_cast<std::uint64_t>(hottest) >> weight_bits) - first_node + 2;

  static double temperature_of(Index node) { return std::bit_cast<double>((first_node + node) << weight_bits); }

  explicit TablePlace(Lanes temperature) {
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
    weights = (Lanes::map(split, clamped) - 1).values();
  }

  std::array<std::uint64_t, Lanes::count> nodes;
  std::array<double, Lanes::count> weights;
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
  template <class Fill>
  explicit LaneTable(Fill fill) : rows_(TablePlace::node_count) {
    for (Index node = 0; node < TablePlace::node_count; ++node)
      fill(TablePlace::temperature_of(node), rows_[node].data());
  }

  // Interpolates at least the columns from `First` up to `End`.
  template <std::size_t First = 0, std::size_t End = Columns>
  void look_up(const TablePlace& place, Values& values) const {
    for (std::size_t part = 0; part < Lanes::count / lanes; ++part) {
#pragma GCC unroll 64
      for (std::size_t column = First / lanes * lanes; column < End; column += lanes) {
        std::array<Raw, lanes> block;
#pragma GCC unroll 8
        for (std::size_t lane = 0; lane < lanes; ++lane) {
          const Row* row = &rows_[place.nodes[part * lanes + lane]];
          const auto below = phanes::Lanes::load(row[0].data() + column);
          const auto above = phanes::Lanes::load(row[1].data() + column);
          block[lane] = std::bit_cast<Raw>(multiply_add(above - below, place.weights[part * lanes + lane], below));
        }
        transpose<lanes / 2>(block, std::make_index_sequence<lanes>{});
#pragma GCC unroll 8
        for (std::size_t i = 0; i < lanes; ++i) values[column + i].parts[part] = std::bit_cast<Lanes::Vector>(block[i]);
      }
    }
  }

 private:
  struct alignas(64) Row : std::array<double, width> {};

  // Highway has no shuffle that works across a whole vector of any width, but the compilers do.
  typedef double Raw
      __attribute__((vector_size(sizeof(Lanes::Vector))));  // NOLINT(modernize-use-using): GCC drops the attribute

  template <std::size_t Distance, std::size_t... I>
  static void transpose(std::array<Raw, lanes>& block, std::index_sequence<I...> each) {
    if constexpr (Distance > 0) {
#pragma GCC unroll 8
      for (std::size_t row = 0; row < lanes; ++row) {
        if ((row & Distance) != 0) continue;
        const Raw a = block[row];
        const Raw b = block[row + Distance];
        block[row] = __builtin_shufflevector(a, b, ((I & Distance) != 0 ? lanes + I - Distance : I)...);
        block[row + Distance] = __builtin_shufflevector(a, b, ((I & Distance) != 0 ? lanes + I : I + Distance)...);
      }
      transpose<Distance / 2>(block, each);
    }
  }

  std::vector<Row> rows_;
};

}  // namespace phanes::chemistry
