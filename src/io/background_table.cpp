#include "phanes/io/background_table.hpp"

#include "phanes/core/constants.hpp"
#include "phanes/core/errors.hpp"

namespace phanes::io {

std::vector<chemistry::BackgroundRow> to_background(const config::Table& table) {
  const bool treecool = table.columns() == 7;
  if (!treecool && table.columns() != 8)
    throw InputError("{}:{}: a background has 7 columns (TREECOOL) or 8 (Haardt & Madau's layout), not {}.", table.name,
                     table.rows.front().line, table.columns());
  std::vector<chemistry::BackgroundRow> rows;
  for (const config::Table::Row& row : table.rows) {
    const std::vector<double>& v = row.values;
    const auto refuse = [&](std::string_view cause) { throw InputError("{}:{}: {}.", table.name, row.line, cause); };
    if (treecool && v[0] > 3.1) refuse("the first of 7 columns must be log10(1 + z), and this looks like a redshift");
    if (v[0] <= -1) refuse("the first column is too low for a redshift");
    chemistry::BackgroundRow& out = rows.emplace_back();
    out.log_expansion = treecool ? v[0] : std::log10(1 + v[0]);
    for (std::size_t i = 0; i < 3; ++i) {
      out.values[i] = treecool ? v[1 + i] : v[1 + 2 * i];
      out.values[3 + i] = treecool ? v[4 + i] : v[2 + 2 * i] * constants::electron_volt;
      if (out.values[i] < 0 || out.values[3 + i] < 0) refuse("a rate is negative");
      if (out.values[i] > 1e3) refuse("an ionization rate is too large to be in 1/s");
      // An ionization leaves electron volts, or 1e-12 erg.
      if (out.values[3 + i] > 1e-20 && out.values[3 + i] > 1e-6 * out.values[i])
        refuse(treecool ? "a heating rate is too large to be in erg/s" : "a heating rate is too large to be in eV/s");
    }
  }
  return rows;
}

}  // namespace phanes::io
