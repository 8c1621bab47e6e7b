#pragma once

#include <fftw3.h>

#include <memory>
#include <optional>
#include <type_traits>

#include "phanes/fft/fast_hartley.hpp"
#include "phanes/fft/pencils.hpp"
#include "phanes/mesh/geometry.hpp"

namespace phanes::fft {

// Expands real lines in the eigenvectors of their second difference. Along a periodic axis that is the Hartley form of
// the Fourier series, in cos + sin; otherwise it is a series that is even about a reflecting end and odd about an open
// one. Real numbers stay real and keep their count, so one layout serves every kind of boundary.
class LineTransform {
 public:
  LineTransform(Index length, const mesh::Boundaries& boundaries);

  void forward(const Batch& batch) const;
  void backward(const Batch& batch) const;

  // The factor by which forward and then backward multiplies a line.
  double gain() const { return static_cast<double>(periodic_ || nested_ ? length_ : 2 * length_); }

  // The phase by which a mode advances from one cell to the next.
  double phase_per_cell(Index mode) const;

 private:
  using Plan = std::shared_ptr<std::remove_pointer_t<fftw_plan>>;
  void hartley(const Batch& batch) const;
  void fold(const Batch& batch, bool back) const;
  void mix_opposite_modes(const Batch& batch) const;

  Index length_;
  bool periodic_;
  bool nested_;  // at both ends
  std::vector<std::array<double, 2>> mixtures_;
  double first_mode_ = 0;  // in half wavelengths
  Plan forward_, backward_;
  std::optional<FastHartley> fast_;
};

inline Triple<LineTransform> line_transforms(const mesh::Geometry& geometry) {
  const auto along = [&](Axis axis) { return LineTransform(geometry.cells[axis], geometry.boundaries[axis]); };
  return {along(X), along(Y), along(Z)};
}

// The signed wave number of a mode along a periodic axis, in units of the fundamental.
constexpr Index wave_numbers(Index mode, Index length) { return 2 * mode <= length ? mode : mode - length; }

}  // namespace phanes::fft
