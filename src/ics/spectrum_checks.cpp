#include "phanes/ics/spectrum_checks.hpp"

#include "phanes/core/constants.hpp"
#include "phanes/ics/spectrum.hpp"
#include "phanes/ics/universe.hpp"

namespace phanes::ics {
namespace {

using Curve = std::function<double(double k)>;

double slope(const Curve& curve, double from, double to) {
  return std::log(curve(to) / curve(from)) / std::log(to / from);
}

// The greatest value of a curve less its least, at 50 points between two wavenumbers.
double spread(const Curve& curve, double from, double to) {
  std::array<double, 50> values{};
  for (std::size_t i = 0; i < values.size(); ++i)
    values[i] = curve(from * std::pow(to / from, static_cast<double>(i) / 49));
  return std::ranges::max(values) - std::ranges::min(values);
}

// A table's curve, beside the linear theory of the run's own cosmology. That is only a guide to the file's.
struct Shape {
  Shape(const Cosmology& cosmology, const std::vector<double>& k, const std::vector<double>& values)
      : curve(k, values), first(k.front()), last(k.back()), transfer(eisenstein_hu(cosmology)) {}

  double linear(double k) const { return std::pow(k, 0.965) * square(transfer(k)); }

  bool is_power_law() const {
    const double step = smaller(3.0, std::sqrt(last / first));
    return spread([&](double k) { return slope(curve, k, step * k); }, first, last / step) < 0.3;
  }

  // Whether it keeps within a factor of 1.5 of k^index T^exponent, over enough scales to tell and short of any cut-off.
  bool follows(double index, double exponent) const {
    const auto misfit = [&](double k) {
      return std::log(curve(k) / std::pow(k, index) / std::pow(std::abs(transfer(k)), exponent));
    };
    return first < 0.3 && last > 10 * first && spread(misfit, first, smaller(last, 5.0)) < std::log(1.5);
  }
  bool is_like_power() const { return follows(0.965, 2); }

  // By how much it is shallower than the linear power. Zero where the table has no such span.
  double excess_slope(double from, double to) const {
    from = larger(from, first);
    to = smaller(to, last);
    return to > 2.5 * from ? slope([&](double k) { return curve(k) / linear(k); }, from, to) : 0;
  }

  // Halos raise the power several times within a decade of where the contrast reaches 1. A mere tilt does not.
  bool turns_up_at(double k) const {
    return excess_slope(k / 2, 5 * k) - larger(excess_slope(k / 20, k / 2), 0.0) > 0.4;
  }

  bool is_non_linear() const {
    for (double k = first; k < last; k *= 1.05)
      if (cube(k) * curve(k) > 2 * square(constants::pi)) return k > larger(first, 0.05) && turns_up_at(k);
    return false;
  }

  Spectrum curve;
  double first, last;
  Transfer transfer;
};

// The slopes are those of the primordial k^n, of the curvature's k^(n-4), and of its dimensionless k^(n-1). Other power
// laws, white noise among them, are those of scale-free runs.
bool is_primordial(const Shape& shape) {
  const double index = slope(shape.curve, shape.first, shape.last);
  const double value = shape.curve(shape.first);
  return (std::abs(index - 1) < 0.2 && shape.last > 0.05) || (std::abs(index + 3.05) < 0.15 && shape.first < 0.5) ||
         (std::abs(index) < 0.2 && (std::abs(index) > 0.002 || (value > 1e-10 && value < 1e-8)));
}

// What a table of powers is instead, or nothing.
std::string_view mistaken_power(const Shape& shape) {
  if (shape.is_power_law()) return is_primordial(shape) ? "a primordial power, with no transfer function in it" : "";
  if (shape.is_like_power() && !shape.is_non_linear()) return "";
  const bool spans_peak = shape.first < 0.2 && shape.last > 0.2;
  if (spans_peak && slope(shape.curve, larger(shape.first, 0.05), smaller(shape.last, 1.0)) > 0)
    return "k^3 P or k^2 T(k), since it rises with k beyond 0.05 h/Mpc";
  const bool starts_flat =
      shape.first <= 0.003 && std::abs(slope(shape.curve, shape.first, larger(2 * shape.first, 0.002))) < 0.25;
  if (starts_flat || shape.follows(0, 1) || shape.follows(0, 2))
    return "a bare transfer function T(k), flat on large scales";
  return shape.is_non_linear() ? "a non-linear power, which turns up where the contrast reaches 1" : "";
}

void check_transfer_shape(Config& config, const Cosmology& cosmology, const io::SpectrumTable& file) {
  std::vector<double> total = file.matter_power(0, cosmology.baryon_fraction());
  for (double& value : total) value = std::sqrt(value);
  const Shape shape(cosmology, file.k, total);
  if ((shape.first < 0.01 && slope(shape.curve, shape.first, 2 * shape.first) > 0.4) ||
      (shape.is_like_power() && !shape.follows(0, 1)))
    config.refuse(keys::spectrum,
                  "its columns have the shape of powers or of contrasts, not of transfer functions. A table of MUSIC's "
                  "or CLASS's needs its header");
}

}  // namespace

void check_shape(Config& config, const Cosmology& cosmology, const io::SpectrumTable& file) {
  if (file.power.empty()) return check_transfer_shape(config, cosmology, file);
  const Shape shape(cosmology, file.k, file.power);
  if (const std::string_view what = mistaken_power(shape); !what.empty()) {
    if (!file.says_linear)
      config.refuse(keys::spectrum,
                    "it has the shape of {}. Give the linear power of the matter. If this is that, begin the file with "
                    "'# linear'",
                    what);
    return config.warn(
        config.about(keys::spectrum, fmt::format("its header says linear, but it has the shape of {}", what)));
  }
  if (shape.is_power_law()) return;
  const bool is_shifted = std::abs(shape.excess_slope(0.01, 0.1)) > 1;
  if (is_shifted && file.has_logarithms && !file.says_linear)
    config.refuse(keys::spectrum, "as logarithms to base 10, with k in h/Mpc, it has not the shape of a linear power");
  if (is_shifted)
    config.warn(config.about(keys::spectrum, "its peak is far from that of this cosmology. Is k in h/Mpc?"));
  if (shape.turns_up_at(0.2) || config[keys::spectrum].path.stem().string().ends_with("_nl"))
    config.warn(config.about(keys::spectrum,
                             "by its name or its shape it may be a non-linear power, and a linear one is needed"));
}

void check_amplitude(Config& config, const Cosmology& cosmology, const io::SpectrumTable& file) {
  const Shape shape(cosmology, file.k, file.power);
  const double redshift = file.redshift.value();
  const double growth = cosmology.growth(scale_factor(redshift)).factor;
  // A table that lacks the scales of sigma8 is compared with linear theory at its nearest end.
  const bool has_sigma8 = shape.first <= 0.05 && shape.last >= 0.3;
  const double k = std::clamp(0.2, shape.first, shape.last);
  const double today =
      (has_sigma8 ? shape.curve.sigma(8)
                  : std::sqrt(shape.curve(k) / Spectrum::of(shape.transfer, 0.965).with_sigma8(1)(k))) /
      growth;
  const std::string doubt = fmt::format(
      "the spectrum's file, taken to be at z = {:g}, gives sigma8 = {:.3g} today. Set {} to the file's redshift, and "
      "check that its power is in (Mpc/h)^3; or give sigma8 a value",
      redshift, today, keys::spectrum_redshift.name);
  const bool is_faint_test = today < 1 && shape.is_power_law() && config.has(keys::spectrum_redshift);
  if (!(today > 0.2 && today < 3) && has_sigma8 && !is_faint_test) config.refuse(keys::sigma8, "{}", doubt);
  if (!(today > 0.4 && today < 2)) config.warn(config.about(keys::sigma8, doubt));
  warn_of_missing_radiation(config, cosmology, redshift);
}

void warn_of_missing_radiation(Config& config, const Cosmology& cosmology, double redshift) {
  const double growth = cosmology.growth(scale_factor(redshift)).factor;
  const Cosmology radiating = with_radiation(cosmology);
  if (const double change = radiating.growth(scale_factor(redshift)).factor / growth - 1; std::abs(change) > 0.01)
    config.warn(config.about(
        keys::omega_radiation,
        fmt::format(
            "the run has no radiation. If the spectrum's file at z = {:g} had it, as CAMB's and CLASS's do, sigma8 "
            "today comes out {:.1f}% too high. Set this to {:.3g}{}",
            redshift, 100 * change, radiating.omega_radiation,
            config.has(keys::primordial_amplitude) ? "" : ", or give sigma8 a value")));
}

}  // namespace phanes::ics
