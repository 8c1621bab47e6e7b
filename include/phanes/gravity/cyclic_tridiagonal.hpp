#pragma once

#include "phanes/fft/pencils.hpp"

namespace phanes::gravity {

// Solves (2 + screening) f[k] - f[k - 1] - f[k + 1] = scale s[k] on periodic lines along z, in place, by a recursion up
// and one down. Each rank takes up a recursion where its neighbour left off, so only a few values of a line travel, and
// its arithmetic is the same wherever it is cut.
class CyclicTridiagonal {
 public:
  // With less screening, the recursions would lose more than four digits.
  static constexpr double least_screening = 1e-8;

  // It solves the lines that cross this rank's planes, each with its own screening(i, j).
  CyclicTridiagonal(const mesh::Grid& grid, const fft::Pencils& pencils,
                    const std::function<double(Index, Index)>& screening, double scale);

  // Collective.
  void solve(const fft::Pencils::View& planes);

 private:
  // Lines that lie side by side.
  struct Bundle {
    Index in_plane;
    Range lines;
  };

  // A recursion goes twice round the periodic line. Its first lap only finds the value that wraps round.
  enum Lap : std::uint8_t { first_up, second_up, first_down, second_down };

  template <Lap lap>
  void run(const fft::Pencils::View& planes, const Bundle& bundle);
  template <Lap lap>
  void relay(const fft::Pencils::View& planes);

  const parallel::Communicator& ranks_;
  Index length_;
  double scale_;
  int below_ = 0, above_ = 0;
  Index relays_ = 0;  // in which the bundles go to the next rank, if there is one
  std::vector<Bundle> bundles_;
  mesh::Array<double> decay_, all_laps_, of_uniform_, uniform_, carried_;  // for each line
  std::vector<MPI_Request> sends_, receipts_;
};

}  // namespace phanes::gravity
