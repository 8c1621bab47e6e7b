#include "phanes/ics/two_fluid.hpp"

#include <algorithm>

#include "phanes/chemistry/primordial.hpp"
#include "phanes/core/constants.hpp"
#include "phanes/core/quadrature.hpp"
#include "phanes/core/step.hpp"
#include "phanes/ics/universe.hpp"

namespace phanes::ics {
namespace {

using Complex = std::complex<double>;

constexpr double mean_weight = 1.22;
constexpr double longest_step = 0.005;  // in ln a
constexpr double most_phase = 0.25;     // of a wave in a step

// Evenly spaced in k below a knee, in h/Mpc, and in ln k above.
struct Nodes {
  static constexpr double spacing = 0.04;
  double knee;

  double k(std::size_t node) const { return knee * std::sinh(static_cast<double>(node) * spacing); }
  double place(double k) const { return std::asinh(k / knee) / spacing; }
  std::size_t count_up_to(double k) const { return static_cast<std::size_t>(place(k)) + 2; }
};
constexpr Nodes in_k{0.01};
constexpr Nodes in_k_x{10};

Mode blend(const Mode& a, const Mode& b, double share) { return moved(moved(a, a, -share), b, share); }

// The coefficients of the equations in ln a, for k in h/Mpc.
struct Epoch {
  double friction;  // 2 + dln H / dln a
  double gravity;   // 3/2 Omega_m(a)
  double sound;     // the isothermal sound speed over aH
  double drift;     // the streaming velocity over aH
  double compton;   // the rate at which the CMB irons out the temperature, over H
};

Epoch epoch_at(const TwoFluids& fluids, double a) {
  const Cosmology c = with_radiation(fluids.cosmology);
  const double z = 1 / a - 1;
  const double hubble = c.hubble_rate(a);
  const double expansion = square(hubble / c.hubble_rate(1));
  const double per_speed = c.hubble / constants::megaparsec / (a * hubble);
  const double temperature = chemistry::primordial::temperature(c, z);
  const double cmb = c.cmb_temperature / a;
  const double electrons = chemistry::primordial::electrons(c, z) / 1.08;                        // of all particles
  const double compton = 4.915e-22 * std::pow(cmb, 4) * electrons * cmb / temperature / hubble;  // 8 sigma a / 3 m c
  const double dilution = 1.5 * (1 + c.w0 + c.wa * (1 - a)) * c.dark_energy(a) * square(a);
  return {.friction = 2 - ((2 * c.omega_radiation / a + 1.5 * c.omega_matter) / a + c.omega_curvature() + dilution) /
                              (square(a) * expansion),
          .gravity = 1.5 * c.omega_matter / (cube(a) * expansion),
          .sound = std::sqrt(constants::boltzmann * temperature / (mean_weight * constants::hydrogen_mass)) * per_speed,
          .drift = fluids.streaming_at(z) * per_speed,
          .compton = smaller(compton, 1 / longest_step)};  // as good as isothermal, and not stiff
}

// The growth rate of dark matter's growing mode at recombination, while radiation has kept the gas smooth.
double early_growth_rate(const TwoFluids& fluids) {
  constexpr int steps = 4000;
  constexpr double step = 0.003;
  const double dark_share = 1 - fluids.cosmology.baryon_fraction();
  double rate = 0;
  for (int i = steps; i > 0; --i) {
    const Epoch e = epoch_at(fluids, scale_factor(TwoFluids::recombination) * std::exp(-i * step));
    rate += step * (dark_share * e.gravity - (e.friction + rate) * rate);
  }
  return rate;
}

// Integrates the modes of one wavenumber from recombination.
class Evolution {
 public:
  Evolution(const TwoFluids& fluids, double early_rate, double redshift, double k)
      : k_(k), gas_share_(fluids.cosmology.baryon_fraction()) {
    const double first = scale_factor(TwoFluids::recombination);
    const Epoch early = epoch_at(fluids, first);
    const double span = std::log(scale_factor(redshift) / first);
    const double fastest = k * (std::abs(early.drift) + 1.5 * early.sound);
    const auto steps = 1 + static_cast<Index>(span * larger(1 / longest_step, fastest / most_phase));
    step_ = span / static_cast<double>(steps);
    for (Index half = 0; half <= 2 * steps; ++half)
      epochs_.push_back(epoch_at(fluids, first * std::exp(static_cast<double>(half) * step_ / 2)));
    start_[dark_density] = 1;
    start_[dark_flow] = early_rate;
  }

  Mode operator()(double k_x) const {
    Mode y = start_;
    for (std::size_t i = 0; i + 2 < epochs_.size(); i += 2)
      y = runge_kutta(y, step_, [&](int halves, const Mode& at) { return slopes(epochs_[i + halves], k_x, at); });
    return y;
  }

  double matter(const Mode& y, ModePart dark, ModePart gas) const {
    return std::lerp(y[dark].real(), y[gas].real(), gas_share_);
  }

 private:
  Mode slopes(const Epoch& e, double k_x, const Mode& y) const {
    const Complex pull = e.gravity * ((1 - gas_share_) * y[dark_density] + gas_share_ * y[gas_density]);
    const Complex push = square(k_ * e.sound) * (y[gas_density] + y[gas_temperature]);
    const auto carried = [&](ModePart part) { return k_x * e.drift * Complex(y[part].imag(), -y[part].real()); };
    return {y[dark_flow], pull - e.friction * y[dark_flow], carried(gas_density) + y[gas_flow],
            carried(gas_flow) + pull - push - e.friction * y[gas_flow],
            carried(gas_temperature) + 2.0 / 3 * y[gas_flow] - e.compton * y[gas_temperature]};
  }

  double k_;
  double gas_share_;
  double step_;
  std::vector<Epoch> epochs_;  // at each half step
  Mode start_{};
};

// The gas's value over the dark matter's. Beyond the file's ends it stays as there.
double ratio_at(double k, const std::vector<double>& ks, const std::vector<double>& dark,
                const std::vector<double>& gas) {
  const auto i = std::upper_bound(ks.begin() + 1, ks.end() - 1, k) - ks.begin();
  const double share = std::log(larger(k, ks.front()) / ks[i - 1]) / std::log(ks[i] / ks[i - 1]);
  return std::lerp(gas[i - 1] / dark[i - 1], gas[i] / dark[i], smaller(share, 1.0));
}

// Shares the matter's density and flow between the two fluids as the file does.
Mode shared_as_in(const io::SpectrumTable& file, double k, double gas_share, Mode wave) {
  const auto share = [&](ModePart dark, ModePart gas, double ratio) {
    wave[dark] = ((1 - gas_share) * wave[dark] + gas_share * wave[gas]) / std::lerp(1, ratio, gas_share);
    wave[gas] = ratio * wave[dark];
  };
  const Complex before = wave[gas_density];
  share(dark_density, gas_density, ratio_at(k, file.k, file.dark, file.gas));
  if (std::abs(wave[gas_temperature]) < std::abs(before)) wave[gas_temperature] *= wave[gas_density] / before;
  if (!file.dark_flow.empty()) share(dark_flow, gas_flow, ratio_at(k, file.k, file.dark_flow, file.gas_flow));
  return wave;
}

// Scales a correction as streaming scales the mode, but never up: a sound wave at rest may be passing through zero.
Mode corrected(Mode streaming, const Mode& at_rest, const Mode& wanted_at_rest) {
  for (std::size_t i = 0; i < streaming.size(); ++i) {
    const double scale = larger(std::abs(at_rest[i]), std::abs(streaming[i]));
    const double correction = (wanted_at_rest[i] - at_rest[i]).real();
    if (scale > 0) streaming[i] *= 1 + correction / std::copysign(scale, at_rest[i].real());
  }
  return streaming;
}

}  // namespace

TwoFluidModes::TwoFluidModes(const TwoFluids& fluids, double redshift, double highest_k)
    : nodes_(in_k.count_up_to(highest_k)) {
  const double early_rate = early_growth_rate(fluids);
  const auto in_file = [&](double k) {
    const Evolution evolve({fluids.cosmology}, early_rate,
                           smaller(fluids.spectrum_redshift.value_or(1e9), TwoFluids::recombination), k);
    return evolve.matter(evolve(0), dark_density, gas_density);
  };
  const Evolution longest(fluids, early_rate, redshift, 0);
  const Mode longest_wave = longest(0);
  const double longest_in_file = in_file(0);
  const double density = longest.matter(longest_wave, dark_density, gas_density) / longest_in_file;
  const double flow = longest.matter(longest_wave, dark_flow, gas_flow) / longest_in_file;
  const double gas_share = fluids.cosmology.baryon_fraction();
#pragma omp parallel for schedule(dynamic)
  for (std::size_t i = 0; i < nodes_.size(); ++i) {
    const double k = in_k.k(i);
    const double felt = in_file(k);
    const Evolution evolve(fluids, early_rate, redshift, k);
    const Mode at_rest = evolve(0);
    const Mode wanted = fluids.transfers ? shared_as_in(*fluids.transfers, k, gas_share, at_rest) : at_rest;
    for (std::size_t j = 0; j < (fluids.streaming_velocity == 0 ? 1 : in_k_x.count_up_to(in_k.k(i + 1))); ++j) {
      Mode& wave = nodes_[i].emplace_back(corrected(evolve(in_k_x.k(j)), at_rest, wanted));
      for (const ModePart part : {dark_density, gas_density, gas_temperature}) wave[part] /= density * felt;
      for (const ModePart part : {dark_flow, gas_flow}) wave[part] /= flow * felt;
    }
  }
}

Mode TwoFluidModes::operator()(double k, double k_x) const {
  const auto between = [](double place, std::size_t count, const auto& wave_at) {
    const std::size_t low = std::min(static_cast<std::size_t>(place), count - 1);
    return blend(wave_at(low), wave_at(std::min(low + 1, count - 1)), place - std::floor(place));
  };
  const double along = in_k_x.place(std::abs(k_x));
  Mode wave = between(in_k.place(k), nodes_.size(), [&](std::size_t i) {
    return between(along, nodes_[i].size(), [&](std::size_t j) { return nodes_[i][j]; });
  });
  if (k_x < 0)
    for (Complex& part : wave) part = std::conj(part);
  return wave;
}

}  // namespace phanes::ics
