#pragma once

#include <vector>

#include "phanes/parallel/communicator.hpp"
#include "phanes/parallel/threads.hpp"

namespace phanes::analysis {

// Many sums at once, with the same bits on any ranks. They are in fixed point, to 2^-80 of the largest term allowed.
class Bins {
 public:
  // The bound on the size of a term must be the same on all ranks.
  Bins(Index count, double largest_term)
      : digits_(digit_count * count), scale_(largest_term > 0 ? base / largest_term : 0) {}

  void add(Index bin, double term) {
    double rest = term * scale_;
    for (Index d = 0; d < digit_count; ++d) {
      const double digit = std::rint(rest);
      digits_[digit_count * bin + d] += static_cast<Index>(digit);
      rest = (rest - digit) * base;
    }
  }

  // Calls add_piece(piece, bins) for each of so many pieces of the terms. Each thread adds to bins of its own.
  template <class AddPiece>
  void add_in_parallel(Index pieces, AddPiece add_piece) {
    if (pieces == 1) return add_piece(0, *this);
    const Index shares = std::min<Index>(pieces, 8 * Index{omp_get_max_threads()});
    parallel_for(shares, [&](Index share) {
      Bins own(std::ssize(digits_) / digit_count, 0);
      own.scale_ = scale_;
      const Range range = Range{0, pieces}.part(share, shares);
      for (Index piece = range.begin; piece < range.end; ++piece) add_piece(piece, own);
#pragma omp critical
      std::ranges::transform(digits_, own.digits_, digits_.begin(), std::plus{});
    });
  }

  // The sums over all ranks. Collective.
  std::vector<double> totals(const parallel::Communicator& ranks) {
    ranks.sum(digits_);
    std::vector<double> result(digits_.size() / digit_count);
    for (Index bin = 0; bin < std::ssize(result) && scale_ > 0; ++bin) {
      for (Index d = digit_count - 1; d >= 0; --d)
        result[bin] = result[bin] / base + static_cast<double>(digits_[digit_count * bin + d]);
      result[bin] /= scale_;
    }
    return result;
  }

 private:
  static constexpr Index digit_count = 4;
  static constexpr double base = 0x1p20;  // so that 2^43 terms fit in a bin

  std::vector<Index> digits_;
  double scale_;
};

}  // namespace phanes::analysis
