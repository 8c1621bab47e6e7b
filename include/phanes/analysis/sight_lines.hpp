#pragma once

#include <string>

#include "phanes/analysis/options.hpp"
#include "phanes/io/source.hpp"

namespace phanes::analysis {

// The snapshot's field with the mass fraction of a line's absorber.
std::string absorber_field(Line line);

// The Lyman-alpha optical depths along columns of a periodic grid, with a pixel for each cell. The columns are numbered
// with the later of the two other axes fastest, and each rank has a run of them that starts on a multiple of `grain`.
struct SightLines {
  // Collective.
  SightLines(const io::Source& source, const SpectraOptions& options, Index grain);

  Index pixels;
  double pixel_width;  // cm/s
  Index count = 0;
  Range own;
  mesh::Array<double> depths;  // of those, with the pixels fastest
};

}  // namespace phanes::analysis
