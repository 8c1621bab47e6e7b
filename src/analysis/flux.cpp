#include "phanes/analysis/flux.hpp"

#include "phanes/analysis/bins.hpp"
#include "phanes/analysis/table.hpp"
#include "phanes/core/constants.hpp"
#include "phanes/core/random.hpp"

namespace phanes::analysis {

Flux::Flux(SightLines& lines, const SpectraOptions& options)
    : lines_(lines),
      values_(std::exchange(lines.depths, {})),
      transform_(lines_.pixels, {mesh::Boundary::periodic, mesh::Boundary::periodic}) {
#pragma omp parallel for
  for (Index i = 0; i < values_.size(); ++i) values_[i] = std::exp(-values_[i]);
  if (options.resolution > 0) smooth(options.resolution);
  if (options.noise > 0) add_noise(options.noise, options.seed);
}

template <class Body>
void Flux::with_spectra(Index number, double offset, Body body) const {
  const Index pixels = lines_.pixels;
  mesh::Array<double> memory(2 * pixels * grain);
  const fft::Batch batch{.values = memory.data(), .spare = memory.data() + pixels * grain};
  const Index first = number * grain;
  const Index used = std::min(grain, lines_.own.size() - first);
  for (Index i = 0; i < pixels; ++i)
    for (Index l = 0; l < grain; ++l)
      batch.values[i * grain + l] = l < used ? values_[(first + l) * pixels + i] - offset : 0;
  transform_.forward(batch);
  body(batch, first, used);
}

// The Gaussian multiplies each mode, so its width is right even if that is under a pixel.
void Flux::smooth(double resolution) {
  const Index pixels = lines_.pixels;
  const double deviation = resolution / (std::sqrt(8 * std::numbers::ln2) * lines_.pixel_width);
  std::vector<double> window(pixels);
  for (Index mode = 0; mode < pixels; ++mode)
    window[mode] = std::exp(-square(transform_.phase_per_cell(mode) * deviation) / 2) / transform_.gain();
  const auto filter = [&](const fft::Batch& batch, Index first, Index used) {
    for (Index i = 0; i < pixels * grain; ++i) batch.values[i] *= window[i / grain];
    transform_.backward(batch);
    for (Index i = 0; i < pixels; ++i)
      for (Index l = 0; l < used; ++l) values_[(first + l) * pixels + i] = batch.values[i * grain + l];
  };
  parallel_for(batch_count(), [&](Index number) { with_spectra(number, 0, filter); });
}

// Box and Muller's deviate, as a function of the seed and the pixel.
void Flux::add_noise(double deviation, Index seed) {
  constexpr std::uint32_t stream = 0xF1;  // no level of the initial conditions has this number
#pragma omp parallel for
  for (Index i = 0; i < values_.size(); ++i) {
    const auto pixel = static_cast<std::uint64_t>(lines_.own.begin * lines_.pixels + i);
    const RandomWords random =
        philox(static_cast<std::uint64_t>(seed),
               {static_cast<std::uint32_t>(pixel), static_cast<std::uint32_t>(pixel >> 32U), 0, stream});
    values_[i] += deviation * std::sqrt(-2 * std::log(unit_interval(random[0], random[1]))) *
                  std::cos(2 * constants::pi * unit_interval(random[2], random[3]));
  }
}

std::vector<double> Flux::power(double mean_flux, const parallel::Communicator& ranks) const {
  const Index pixels = lines_.pixels;
  double highest = 1;
#pragma omp parallel for reduction(max : highest)
  for (Index i = 0; i < values_.size(); ++i) highest = larger(std::abs(values_[i] - mean_flux), highest);
  Bins bins(pixels / 2, square(static_cast<double>(pixels) * ranks.max(highest)));
  bins.add_in_parallel(batch_count(), [&](Index number, Bins& own) {
    with_spectra(number, mean_flux, [&](const fft::Batch& batch, Index /*first*/, Index used) {
      for (Index mode = 1; mode <= pixels / 2; ++mode)
        for (Index l = 0; l < used; ++l)
          own.add(mode - 1,
                  (square(batch.values[mode * grain + l]) + square(batch.values[(pixels - mode) * grain + l])) / 2);
    });
  });
  std::vector<double> power = bins.totals(ranks);
  const double unit = lines_.pixel_width / constants::kilometre / static_cast<double>(pixels * lines_.count);
  for (double& value : power) value = mean_flux > 0 ? value * unit / square(mean_flux) : not_a_number;
  return power;
}

std::vector<double> Flux::distribution(const parallel::Communicator& ranks) const {
  Bins counts(pdf_bins, 1);
  counts.add_in_parallel(values_.size(), [&](Index pixel, Bins& own) {
    own.add(std::lround(std::clamp(values_[pixel], 0.0, 1.0) * (pdf_bins - 1)), 1);
  });
  std::vector<double> density = counts.totals(ranks);
  for (double& value : density) value = value * (pdf_bins - 1) / static_cast<double>(lines_.count * lines_.pixels);
  return density;
}

}  // namespace phanes::analysis
