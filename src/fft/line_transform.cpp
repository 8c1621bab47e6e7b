#include "phanes/fft/line_transform.hpp"

#include "phanes/core/constants.hpp"

namespace phanes::fft {
namespace {

constexpr int width = Batch::width;

fftw_complex* as_complex(double* values) { return reinterpret_cast<fftw_complex*>(values); }

}  // namespace

// Plans are estimated and never measured: a measured plan, and so its bits, would differ from rank to rank.
LineTransform::LineTransform(Index length, const mesh::Boundaries& boundaries)
    : length_(length),
      periodic_(length == 1 || boundaries[mesh::lower] == mesh::Boundary::periodic),
      nested_(boundaries[mesh::lower] == mesh::Boundary::nested && boundaries[mesh::upper] == mesh::Boundary::nested) {
  const auto n = static_cast<int>(length);
  mesh::Array<double> example(2 * length * width);
  double* values = example.data();
  for (Index k = 0; nested_ && 2 * k < length; ++k) {
    const double angle = constants::pi * (0.25 + static_cast<double>(k) / static_cast<double>(2 * length));
    mixtures_.push_back({std::cos(angle), std::sin(angle)});
  }
  if ((periodic_ || nested_) && FastHartley::serves(length)) {
    fast_.emplace(length);
    return;
  }
  if (periodic_ || nested_) {
    constexpr int pairs = width / 2;
    forward_ = {
        fftw_plan_many_dft(1, &n, pairs, as_complex(values), nullptr, pairs, 1, as_complex(values + length * width),
                           nullptr, pairs, 1, FFTW_FORWARD, FFTW_ESTIMATE | FFTW_DESTROY_INPUT),
        fftw_destroy_plan};
    return;
  }
  const auto plan = [&](fftw_r2r_kind kind) {
    return Plan(
        fftw_plan_many_r2r(1, &n, width, values, nullptr, width, 1, values, nullptr, width, 1, &kind, FFTW_ESTIMATE),
        fftw_destroy_plan);
  };
  const bool even_below = boundaries[mesh::lower] == mesh::Boundary::reflecting;
  const bool even_above = boundaries[mesh::upper] == mesh::Boundary::reflecting;
  if (even_below == even_above) {
    first_mode_ = even_below ? 0 : 1;
    forward_ = plan(even_below ? FFTW_REDFT10 : FFTW_RODFT10);
    backward_ = plan(even_below ? FFTW_REDFT01 : FFTW_RODFT01);
  } else {
    first_mode_ = 0.5;
    forward_ = backward_ = plan(even_below ? FFTW_REDFT11 : FFTW_RODFT11);
  }
}

void LineTransform::forward(const Batch& batch) const {
  if (!nested_) return periodic_ ? hartley(batch) : fftw_execute_r2r(forward_.get(), batch.values, batch.values);
  fold(batch, false);
  hartley(batch);
  mix_opposite_modes(batch);
}

void LineTransform::backward(const Batch& batch) const {
  if (!nested_) return periodic_ ? hartley(batch) : fftw_execute_r2r(backward_.get(), batch.values, batch.values);
  mix_opposite_modes(batch);
  hartley(batch);
  fold(batch, true);
}

// A nested grid needs a sine series in every step, so the fast Hartley transform computes that too. With its even
// entries in order and then its odd ones reversed and negated, a line's Hartley modes k and -k mix the sines of n - k
// and k half wavelengths.
void LineTransform::fold(const Batch& batch, bool back) const {
  std::copy_n(batch.values, length_ * width, batch.spare);
  for (Index i = 0; i < length_; ++i) {
    const Index folded = i % 2 == 0 ? i / 2 : length_ - 1 - i / 2;
    const double sign = i % 2 == 0 ? 1 : -1;
    const double* from = batch.spare + (back ? folded : i) * width;
    double* to = batch.values + (back ? i : folded) * width;
#pragma omp simd
    for (Index l = 0; l < width; ++l) to[l] = sign * from[l];
  }
}

// This mixing is a reflection, and so its own inverse.
void LineTransform::mix_opposite_modes(const Batch& batch) const {
  for (Index k = 1; 2 * k < length_; ++k) {
    const double cosine = mixtures_[k][0];
    const double sine = mixtures_[k][1];
    double* here = batch.values + k * width;
    double* there = batch.values + (length_ - k) * width;
#pragma omp simd
    for (Index l = 0; l < width; ++l) {
      const double own = here[l];
      here[l] = cosine * own + sine * there[l];
      there[l] = sine * own - cosine * there[l];
    }
  }
}

// Two real lines ride as one complex line through FFTW's vectorized code, which its real transforms lack.
// Then H(k) = ((1 + i) F(k) + (1 - i) F(-k)) / 2, and H is its own inverse.
void LineTransform::hartley(const Batch& batch) const {
  if (fast_) return fast_->transform(batch);
  fftw_execute_dft(forward_.get(), as_complex(batch.values), as_complex(batch.spare));
  for (Index k = 0; 2 * k <= length_; ++k) {
    const Index opposite = k == 0 ? 0 : length_ - k;
    const double* f = batch.spare + k * width;
    const double* g = batch.spare + opposite * width;
    double* here = batch.values + k * width;
    double* there = batch.values + opposite * width;
#pragma omp simd
    for (Index pair = 0; pair < width / 2; ++pair) {
      const Index re = 2 * pair;
      const Index im = re + 1;
      const double even_re = (f[re] + g[re]) / 2;
      const double even_im = (f[im] + g[im]) / 2;
      const double odd_re = (f[re] - g[re]) / 2;
      const double odd_im = (f[im] - g[im]) / 2;
      here[re] = even_re - odd_im;
      here[im] = even_im + odd_re;
      there[re] = even_re + odd_im;
      there[im] = even_im - odd_re;
    }
  }
}

double LineTransform::phase_per_cell(Index mode) const {
  if (nested_) return constants::pi * static_cast<double>(length_ - mode) / static_cast<double>(length_);
  const double half_waves =
      periodic_ ? 2 * static_cast<double>(wave_numbers(mode, length_)) : static_cast<double>(mode) + first_mode_;
  return constants::pi * half_waves / static_cast<double>(length_);
}

}  // namespace phanes::fft
