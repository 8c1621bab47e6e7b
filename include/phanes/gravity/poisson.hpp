#pragma once

#include <optional>
#include <vector>

#include "phanes/fft/line_transform.hpp"
#include "phanes/fft/pencils.hpp"
#include "phanes/gravity/cyclic_tridiagonal.hpp"
#include "phanes/mesh/ghost_exchange.hpp"
#include "phanes/mesh/level.hpp"

namespace phanes::gravity {

// Eq. 6 with the seven-point Laplacian, which is separable: a transform along each uniform axis, but a tridiagonal
// solve along a stretched one or a periodic z. The potential is even about reflecting sides and zero on open ones. With
// no open side, the mean density is subtracted.
class Poisson {
 public:
  explicit Poisson(const mesh::Grid& grid);

  // Sets the potential of the gas and of the deposited particles, with its ghost cells, and empties the deposit. If the
  // level has a sharpened potential, it sets that too, and likewise its dark density, unless it holds no
  // particles and that takes their place. Returns the highest total density on this rank. On a nested
  // side, the potential is the mean of what the cells on either side hold beforehand. The density `background` is
  // subtracted from the source.
  double solve(mesh::Level& level, double background = 0);

  bool smooths = false;  // the particles' density and potential, where it would sharpen them

 private:
  using PerLine = std::array<double, fft::Batch::width>;

  void prepare_cyclic_solver(const mesh::Grid& grid);
  void note_interfaces(const mesh::Level& level);
  void gather_particles(mesh::Level& level, Index first, const double* other, double* density) const;
  void gather_particles_for_sharpening(mesh::Level& level);
  double gather_mass(mesh::Level& level, Index k, double background) const;
  PerLine transverse_eigenvalues(const fft::Batch& batch) const;
  void solve_cyclic();
  void solve_by_transform(const fft::Batch& batch) const;
  void solve_tridiagonal(const fft::Batch& batch) const;
  void integrate_twice(const fft::Batch& batch, Index lane) const;

  const mesh::Geometry& geometry_;
  const parallel::Communicator& ranks_;
  mesh::GhostExchange exchange_;
  fft::Pencils pencils_;
  std::optional<CyclicTridiagonal> cyclic_solver_;
  std::optional<Index3> unscreened_;  // the start of the one line along z that the cyclic solver cannot solve
  Triple<fft::LineTransform> lines_;
  Triple<std::vector<double>> eigenvalues_;    // of minus the second difference
  double coupling_;                            // 4 pi G over the gain of the transforms
  std::vector<double> widths_, conductances_;  // along a stretched axis: of cells, and 1 / gap of faces
  std::vector<double> highest_;                // density in each plane
  std::vector<double> empty_row_;
  mesh::Field half_smoothed_;

  // For each plane, densities that stand for the potential on nested sides, with their places.
  std::vector<std::vector<std::pair<Index, double>>> images_;
};

// Whether a grid has no open side, so that the Poisson solve subtracts its mean density.
bool is_closed(const mesh::Geometry& geometry);

}  // namespace phanes::gravity
