#pragma once

#include <array>
#include <optional>
#include <vector>

#include "phanes/chemistry/species.hpp"

namespace phanes::chemistry {

// The caller's arrays. Times their units, they are in proper cgs.
struct Cells {
  const double* density = nullptr;
  double* energy = nullptr;                        // thermal, per mass
  std::array<double*, heavy_species> fractions{};  // by mass; Settings::carried() says which are used
  double density_unit = 1;
  double energy_unit = 1;
  // An atom or its ion that is the commonest form of its element in every cell. Its fractions are not read, but taken
  // as what the other forms leave, so the caller need not transport it.
  std::optional<Species> remainder{};
};

// How a call to the solver went.
struct Report {
  double constraint_error = 0;  // the largest relative error in the nuclei of the cells as they came, which is mended
  Index subcycles = 0;
  Index rescued = 0;          // cells that a fast method handed to CVODE
  std::vector<Index> failed;  // cells that are impossible, or that CVODE could not finish either. They are unchanged
};

}  // namespace phanes::chemistry
