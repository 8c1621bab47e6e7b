#pragma once

#include <optional>
#include <string>
#include <vector>

#include "phanes/analysis/figure.hpp"
#include "phanes/io/source.hpp"

namespace phanes::analysis {

struct ImageOptions {
  std::vector<std::string> fields;  // with none, the density and what best shows the gas's state
  Axis axis = Z;                    // the line of sight
  std::optional<double> slice;      // as a fraction of the box; without it, a projection
};

// A projection is the mean along the line of sight: by volume for densities and pressure, and by mass for the rest.
// Writes a PNG file, or HDF5 if the name ends in .h5. Collective.
void write_image(const io::Source& source, const ImageOptions& options, const io::Path& path);

bool names_hdf5(const io::Path& path);

// "z = 3" or "t = 1.5e15 s"
std::string moment(const io::Header& header);

}  // namespace phanes::analysis
