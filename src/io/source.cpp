#include "phanes/io/source.hpp"

#include <algorithm>

#include "phanes/core/errors.hpp"
#include "phanes/core/text.hpp"

namespace phanes::io {

bool Source::has(const std::string& field) const { return std::ranges::count(field_names(), field) > 0; }

mesh::Field Source::field(const std::string& wanted) const {
  if (!has(wanted))
    throw InputError("{} has no field {}. It has {}.", name(), wanted,
                     field_names().empty() ? "none" : join(field_names()));
  mesh::Field values(grid().block);
  read(wanted, values);
  return values;
}

}  // namespace phanes::io
