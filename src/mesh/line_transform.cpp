#include "phanes/mesh/line_transform.hpp"

#include "phanes/core/constants.hpp"

namespace phanes::mesh {
namespace {

constexpr int width = Batch::width;

fftw_complex* as_complex(double* values) { return reinterpret_cast<fftw_complex*>(values); }

}  // namespace

// Plans are estimated and never measured: a measured plan, and so its bits, would differ from rank to rank.
LineTransform::LineTransform(Index length, const Boundaries& boundaries)
    : length_(length), periodic_(length == 1 || boundaries[lower] == Boundary::periodic) {
  const auto n = static_cast<int>(length);
  Array<double> example(2 * length * width);
  double* values = example.data();
  if (periodic_) {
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
  const bool even_below = boundaries[lower] == Boundary::reflecting;
  const bool even_above = boundaries[upper] == Boundary::reflecting;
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
  periodic_ ? hartley(batch) : fftw_execute_r2r(forward_.get(), batch.values, batch.values);
}

void LineTransform::backward(const Batch& batch) const {
  periodic_ ? hartley(batch) : fftw_execute_r2r(backward_.get(), batch.values, batch.values);
}

// Two real lines ride as one complex line through FFTW's vectorized code, which its real transforms lack.
// Then H(k) = ((1 + i) F(k) + (1 - i) F(-k)) / 2, and H is its own inverse.
void LineTransform::hartley(const Batch& batch) const {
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
  const double half_waves =
      periodic_ ? 2 * static_cast<double>(waves(mode, length_)) : static_cast<double>(mode) + first_mode_;
  return constants::pi * half_waves / static_cast<double>(length_);
}

}  // namespace phanes::mesh
