#pragma once

#include <complex>
#include <functional>

#include "phanes/fft/line_transform.hpp"
#include "phanes/fft/pencils.hpp"

namespace phanes::fft {

// The Fourier series of fields on a periodic grid. A spectrum is a field too: cell (l, m, n) holds the coefficient of
// cas(kx x) cas(ky y) cas(kz z), where cas is cos + sin and x counts from the grid's corner, at any resolution. The
// squares of the eight coefficients at (+-kx, +-ky, +-kz) have the same sum as those of the complex amplitudes.
class Fourier {
 public:
  // Where a series is evaluated, and how often it is differentiated first, along each axis.
  struct Sampling {
    Vec3 offset{0.5, 0.5, 0.5};  // in cells, from a cell's lower corner
    Triple<int> derivatives{};
  };

  explicit Fourier(const mesh::Grid& grid);

  Index3 wave_numbers(const Index3& cell) const;
  Vec3 wave_vector(const Index3& wave_numbers) const;  // 1/cm

  // The coefficient for a real field that is the sum of amplitude(wave_numbers) exp(i k.x) over all modes.
  static double coefficient(const Index3& wave_numbers,
                            const std::function<std::complex<double>(const Index3&)>& amplitude);

  // Turns values at cell centres into their spectrum. Nyquist modes, which have no definite phase, are dropped.
  void analyse(mesh::Field& field);

  void synthesize(const mesh::Field& spectrum, const Sampling& sampling, mesh::Field& result);

 private:
  // Multiplies the complex amplitude of each mode along a batch's lines.
  static void filter(const Batch& batch, const std::vector<std::complex<double>>& factors);
  std::vector<std::complex<double>> factors(Axis axis, double scale, double offset, int derivatives) const;

  const mesh::Grid& grid_;
  Pencils pencils_;
  Triple<LineTransform> lines_;
};

}  // namespace phanes::fft
