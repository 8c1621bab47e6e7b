#include "phanes/ics/spectrum.hpp"

#include <algorithm>
#include <numbers>

#include "phanes/core/constants.hpp"
#include "phanes/core/quadrature.hpp"
#include "phanes/core/types.hpp"

namespace phanes::ics {

using std::log;
using std::pow;
using std::sqrt;

// Equation numbers are Eisenstein & Hu's, and their k is in 1/Mpc.
Transfer eisenstein_hu(const Cosmology& cosmology) {
  const double h = cosmology.hubble;
  const double matter = cosmology.omega_matter * square(h);
  const double share = larger(cosmology.baryon_fraction(), 1e-6);  // the fit divides by it
  const double baryons = share * matter;
  const double theta2 = square((cosmology.cmb_temperature > 0 ? cosmology.cmb_temperature : 2.7255) / 2.7);

  const double z_equal = 2.5e4 * matter / square(theta2);  // eqs. 2-7
  const double k_equal = 7.46e-2 * matter / theta2;
  const double z_drag =
      1291 * pow(matter, 0.251) / (1 + 0.659 * pow(matter, 0.828)) *
      (1 + 0.313 * pow(matter, -0.419) * (1 + 0.607 * pow(matter, 0.674)) * pow(baryons, 0.238 * pow(matter, 0.223)));
  const auto loading = [&](double z) { return 31.5 * baryons / square(theta2) * 1e3 / z; };
  const double r_drag = loading(z_drag);
  const double r_equal = loading(z_equal);
  const double horizon =
      2 / (3 * k_equal) * sqrt(6 / r_equal) * log((sqrt(1 + r_drag) + sqrt(r_drag + r_equal)) / (1 + sqrt(r_equal)));
  const double k_silk = 1.6 * pow(baryons, 0.52) * pow(matter, 0.73) * (1 + pow(10.4 * matter, -0.95));

  const double alpha_cold = pow(pow(46.9 * matter, 0.67) * (1 + pow(32.1 * matter, -0.532)), -share) *  // eqs. 11, 12
                            pow(pow(12 * matter, 0.424) * (1 + pow(45 * matter, -0.582)), -cube(share));
  const double beta_cold =
      1 / (1 + 0.944 / (1 + pow(458 * matter, -0.708)) * (pow(1 - share, pow(0.395 * matter, -0.0266)) - 1));

  const double y = (1 + z_equal) / (1 + z_drag);  // eqs. 14, 15, 23 and 24
  const double g = y * (-6 * sqrt(1 + y) + (2 + 3 * y) * log((sqrt(1 + y) + 1) / (sqrt(1 + y) - 1)));
  const double alpha_baryon = 2.07 * k_equal * horizon * pow(1 + r_drag, -0.75) * g;
  const double beta_baryon = 0.5 + share + (3 - 2 * share) * sqrt(square(17.2 * matter) + 1);
  const double beta_node = 8.41 * pow(matter, 0.435);

  return [=](double k_in_h) {
    const double k = k_in_h * h;
    const double q = k / (13.41 * k_equal);
    const double ks = k * horizon;
    const auto pressureless = [q](double alpha, double beta) {  // eqs. 19, 20
      const double logarithm = log(std::numbers::e + 1.8 * beta * q);
      return logarithm / (logarithm + (14.2 / alpha + 386 / (1 + 69.9 * pow(q, 1.08))) * square(q));
    };
    const double cold =
        std::lerp(pressureless(alpha_cold, beta_cold), pressureless(1, beta_cold), 1 / (1 + pow(ks / 5.4, 4)));
    const double phase = ks / std::cbrt(1 + cube(beta_node / ks));
    const double baryon = (pressureless(1, 1) / (1 + square(ks / 5.2)) +  // eq. 21
                           alpha_baryon / (1 + cube(beta_baryon / ks)) * std::exp(-pow(k / k_silk, 1.4))) *
                          std::sin(phase) / phase;
    return std::lerp(cold, baryon, share);
  };
}

Transfer bbks(const Cosmology& cosmology) {
  return [shape = cosmology.omega_matter * cosmology.hubble](double k) {
    const double q = k / shape;
    return std::log1p(2.34 * q) / (2.34 * q) *
           pow(1 + 3.89 * q + square(16.1 * q) + cube(5.46 * q) + pow(6.71 * q, 4), -0.25);
  };
}

Spectrum::Spectrum(const std::vector<double>& k, const std::vector<double>& power) {
  for (std::size_t i = 0; i < k.size(); ++i) {
    log_k_.push_back(log(k[i]));
    log_power_.push_back(log(larger(power[i], 1e-300)));
  }
}

Spectrum Spectrum::of(const Transfer& transfer, double index) {
  constexpr int per_decade = 500;
  std::vector<double> k;
  std::vector<double> power;
  for (int i = -5 * per_decade; i <= 7 * per_decade; ++i) {
    k.push_back(pow(10, static_cast<double>(i) / per_decade));
    power.push_back(pow(k.back(), index) * square(transfer(k.back())));
  }
  return {k, power};
}

double Spectrum::operator()(double k) const {
  const double x = log(k);
  const auto i = std::upper_bound(log_k_.begin() + 1, log_k_.end() - 1, x) - log_k_.begin();
  constexpr double nu = 1.12;
  const double cut_off = streaming_length_ == 0 ? 1 : pow(1 + pow(streaming_length_ * k, 2 * nu), -10 / nu);
  return cut_off * scale_ *
         std::exp(std::lerp(log_power_[i - 1], log_power_[i], (x - log_k_[i - 1]) / (log_k_[i] - log_k_[i - 1])));
}

double Spectrum::sigma(double radius) const {
  const auto variance = [&](double log_k) {
    const double k = std::exp(log_k);
    return cube(k) * (*this)(k)*square(top_hat_window(k * radius)) / (2 * square(constants::pi));
  };
  return sqrt(integrate(variance, log_k_.front(), smaller(log_k_.back(), log(2000 / radius)), 2000));
}

Spectrum Spectrum::with_sigma8(double sigma8) const {
  Spectrum result = *this;
  result.scale_ *= square(sigma8 / sigma(8));
  return result;
}

// Viel et al. (2005, Phys. Rev. D 71, 063534).
Spectrum Spectrum::with_warm_matter(const Cosmology& cosmology, double mass) const {
  Spectrum result = *this;
  result.streaming_length_ = 0.049 * pow(mass / (1e3 * constants::electron_volt), -1.11) *
                             pow((cosmology.omega_matter - cosmology.omega_baryon) / 0.25, 0.11) *
                             pow(cosmology.hubble / 0.7, 1.22);
  return result;
}

}  // namespace phanes::ics
