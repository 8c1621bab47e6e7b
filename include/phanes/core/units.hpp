#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace phanes {

enum class Dimension : std::uint8_t {
  none,
  length,
  time,
  velocity,
  temperature,
  density,
  number_density,
  pressure,
  energy,
  rate,
  power
};

struct Quantity {
  double cgs = 0;
  bool per_h = false;  // still to be divided by the Hubble parameter
};

std::string_view name(Dimension dimension);

// The units that a user may write. The first is the cgs one.
std::vector<std::string> unit_names(Dimension dimension);

// Reads "10 Mpc/h" or "1.7e7 cm/s". The InputError that it throws completes a sentence such as "mesh.size is '10': ".
Quantity parse_quantity(std::string_view text, Dimension dimension);

}  // namespace phanes
