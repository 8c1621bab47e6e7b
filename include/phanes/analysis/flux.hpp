#pragma once

#include "phanes/analysis/sight_lines.hpp"
#include "phanes/fft/line_transform.hpp"

namespace phanes::analysis {

// The transmitted flux along sight lines, as an instrument would record it. All that takes ranks is collective.
class Flux {
 public:
  // Lines are transformed in batches, which must be the same on any ranks. So this is the grain of the sight lines.
  static constexpr Index grain = fft::Batch::width;

  // It empties the depths of the lines, to use their memory. The flux is smoothed, and then the noise is added.
  Flux(SightLines& lines, const SpectraOptions& options);

  const mesh::Array<double>& values() const { return values_; }

  // The power of F / mean - 1, in km/s, from the line's fundamental mode up to the Nyquist frequency.
  std::vector<double> power(double mean_flux, const parallel::Communicator& ranks) const;

  // The probability density in bins that are centred on 0, 0.05, ... 1. The first and the last also take all that noise
  // has put beyond them.
  static constexpr Index pdf_bins = 21;
  std::vector<double> distribution(const parallel::Communicator& ranks) const;

 private:
  Index batch_count() const { return (lines_.own.size() + grain - 1) / grain; }

  // Calls body(batch, first line, number of lines) with one batch's transforms of the flux less an offset.
  template <class Body>
  void with_spectra(Index number, double offset, Body body) const;
  void smooth(double resolution);
  void add_noise(double deviation, Index seed);

  const SightLines& lines_;
  mesh::Array<double> values_;
  fft::LineTransform transform_;
};

}  // namespace phanes::analysis
