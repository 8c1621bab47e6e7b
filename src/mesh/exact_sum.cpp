#include "phanes/mesh/exact_sum.hpp"

#include <algorithm>
#include <bit>
#include <limits>
#include <vector>

#include "phanes/core/lanes.hpp"

namespace phanes::mesh {
namespace {

constexpr int digit_bits = 32;
constexpr Index digit_mask = 0xFFFFFFFF;
constexpr int least_exponent = -1074;

// Several running sums, so that an addition need not wait for the one before.
constexpr Index chains = 4;
constexpr Index stride = chains * Lanes::count;

double largest_magnitude(const double* terms, Index count) {
  std::array<Lanes, chains> peak;
  peak.fill(0.0);
  for (Index i = 0; i < count; i += stride)
    for (Index c = 0; c < chains; ++c) peak[c] = larger(magnitude(Lanes::load(terms + i + c * Lanes::count)), peak[c]);
  return larger(larger(peak[0], peak[1]), larger(peak[2], peak[3])).greatest();
}

// Adding and then subtracting a large number rounds a term to that number's last place. Returns the sum of the rounded
// terms, which has no error, and leaves what was rounded off (Rump, Ogita & Oishi 2008).
double extract(double* terms, Index count, double large) {
  std::array<Lanes, chains> sum;
  sum.fill(0.0);
  for (Index i = 0; i < count; i += stride) {
    for (Index c = 0; c < chains; ++c) {
      double* at = terms + i + c * Lanes::count;
      const Lanes term = Lanes::load(at);
      const Lanes rounded = (term + large) - large;
      (term - rounded).store(at);
      sum[c] += rounded;
    }
  }
  return (sum[0] + sum[1] + sum[2] + sum[3]).sum();
}

}  // namespace

void ExactSum::add(double term) {
  if (!std::isfinite(term)) {
    ++digits_.back();
    return;
  }
  const auto bits = std::bit_cast<std::uint64_t>(std::abs(term));
  const std::uint64_t exponent = bits >> 52U;
  const std::uint64_t mantissa = (bits & ((1ULL << 52U) - 1)) | (exponent > 0 ? 1ULL << 52U : 0);
  const std::uint64_t place = exponent > 0 ? exponent - 1 : 0;
  const std::uint64_t shift = place % digit_bits;
  const std::uint64_t upper = mantissa >> (digit_bits - shift);
  const Index sign = term < 0 ? -1 : 1;
  Index* digit = &digits_[place / digit_bits];
  digit[0] += sign * static_cast<Index>((mantissa << shift) & digit_mask);
  digit[1] += sign * static_cast<Index>(upper & digit_mask);
  digit[2] += sign * static_cast<Index>(upper >> digit_bits);
  if (++additions_ % (Index{1} << 30) == 0) carry();
}

void ExactSum::add(const ExactSum& other) {
  ExactSum settled = other;
  settled.settle();
  for (std::size_t i = 0; i < digits_.size(); ++i) digits_[i] += settled.digits_[i];
}

void ExactSum::absorb_stage() {
  static_assert(stage_size % stride == 0);
  const Index count = (staged_ + stride - 1) / stride * stride;
  std::fill(stage_.begin() + staged_, stage_.begin() + count, 0.0);
  staged_ = 0;
  if (count == 0) return;
  double peak = largest_magnitude(stage_.data(), count);
  do {  // at least once, since the search for the peak can overlook a NaN
    const auto power_of_two = std::bit_cast<double>(std::bit_cast<std::uint64_t>(peak) & (0x7FFULL << 52U));
    const double large = 4 * stage_size * power_of_two;
    if (!std::isfinite(large)) {
      for (Index i = 0; i < count; ++i) add(stage_[i]);
      return;
    }
    const double part = extract(stage_.data(), count, large);
    add(part);
    if (std::isnan(part)) return;
    peak = largest_magnitude(stage_.data(), count);
  } while (peak > 0);
}

void ExactSum::carry() {
  for (std::size_t i = 0; i + 1 < digit_count; ++i) {
    digits_[i + 1] += digits_[i] >> digit_bits;
    digits_[i] &= digit_mask;
  }
}

void ExactSum::settle() {
  absorb_stage();
  carry();
}

double ExactSum::value() const {
  ExactSum sum = *this;
  sum.settle();
  if (sum.digits_.back() > 0) return std::numeric_limits<double>::quiet_NaN();
  const bool negative = sum.digits_[digit_count - 1] < 0;
  if (negative) {
    for (Index& digit : sum.digits_) digit = -digit;
    sum.carry();
  }
  double result = 0;
  for (int i = 0; i < static_cast<int>(digit_count); ++i)
    if (sum.digits_[i] != 0) result += std::ldexp(static_cast<double>(sum.digits_[i]), i * digit_bits + least_exponent);
  return negative ? -result : result;
}

void ExactSum::reduce(std::span<ExactSum> sums, const Communicator& communicator) {
  for (ExactSum& sum : sums) sum.settle();
  if (communicator.size() == 1) return;
  std::vector<Index> message;
  for (const ExactSum& sum : sums) message.insert(message.end(), sum.digits_.begin(), sum.digits_.end());
  communicator.sum(message);
  for (std::size_t i = 0; i < sums.size(); ++i)
    std::copy_n(&message[i * (digit_count + 1)], digit_count + 1, sums[i].digits_.begin());
}

}  // namespace phanes::mesh
