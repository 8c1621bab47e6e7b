#pragma once

#include <functional>
#include <vector>

#include "phanes/core/cosmology.hpp"

namespace phanes::ics {

// Transfer functions, which are 1 on large scales, against k in h/Mpc.
using Transfer = std::function<double(double k)>;
Transfer eisenstein_hu(const Cosmology& cosmology);  // 1998, ApJ 496, 605, with the baryons' oscillations
Transfer bbks(const Cosmology& cosmology);           // Bardeen et al. 1986, eq. G3, with a shape of Omega h

// A power spectrum in (Mpc/h)^3 against k in h/Mpc: a power law from each point to the next, and beyond the ends.
class Spectrum {
 public:
  Spectrum(const std::vector<double>& k, const std::vector<double>& power);

  // k^index T^2, not yet normalized.
  static Spectrum of(const Transfer& transfer, double index);

  double operator()(double k) const;

  // The rms density contrast in spheres of a radius in Mpc/h, from the range of the points.
  double sigma(double radius) const;

  Spectrum with_sigma8(double sigma8) const;

  // Cut off by the free streaming of a thermal relic, whose mass is in erg. All of the dark matter is of that kind.
  Spectrum with_warm_matter(const Cosmology& cosmology, double mass) const;

 private:
  std::vector<double> log_k_, log_power_;
  double scale_ = 1;
  double streaming_length_ = 0;  // Mpc/h
};

}  // namespace phanes::ics
