#include "phanes/io/spectrum_table.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "phanes/core/errors.hpp"
#include "phanes/core/text.hpp"
#include "phanes/core/types.hpp"

namespace phanes::io {
namespace {

using config::Table;
using Column = SpectrumTable::Column;

// CLASS labels its columns as in "3:d_b", and which there are varies.
std::map<std::string, std::size_t> class_labels(const Table& table) {
  std::map<std::string, std::size_t> labels;
  for (std::string line : table.header) {
    std::ranges::replace_if(
        line, [](char c) { return std::string_view("\t,;\"#").find(c) != std::string::npos; }, ' ');
    for (const std::string& word : split(line, ' ')) {
      std::string_view rest = word;
      const double number = take_number(rest).value_or(0);
      if (number < 1 || number > 1e6 || !rest.starts_with(':')) continue;
      labels[std::string(rest.substr(1))] = static_cast<std::size_t>(number) - 1;
    }
  }
  return labels;
}

std::optional<double> header_redshift(const Table& table) {
  constexpr std::string_view mark = "at redshift z=";
  for (const std::string_view line : table.header) {
    if (const auto place = line.find(mark); place != std::string_view::npos) {
      std::string_view rest = trim(line.substr(place + mark.size()));
      return take_number(rest);
    }
  }
  return std::nullopt;
}

Column column(const Table& table, std::size_t index) {
  if (index >= table.columns())
    throw InputError("{}:{}: the header names column {}, but there are only {}.", table.name, table.rows.front().line,
                     index + 1, table.columns());
  Column values;
  for (const Table::Row& row : table.rows) values.push_back(row.values[index]);
  return values;
}

// The first is positive. The rest may fall to zero or below, as they do beyond a cut-off.
void require_positive(const Table& table, const Column& values, std::string_view what, double least = -1e100) {
  for (std::size_t i = 0; i < values.size(); ++i)
    if (!((i == 0 ? values[i] > 0 : values[i] >= least) && values[i] < 1e100))
      throw InputError("{}:{}: {}, and this is {}.", table.name, table.rows[i].line, what, values[i]);
}

void read_class_transfer(const Table& table, const std::map<std::string, std::size_t>& labels, SpectrumTable& result) {
  const auto named = [&](const std::string& name) {
    return labels.contains(name) ? column(table, labels.at(name)) : Column{};
  };
  result.dark = named("d_cdm");
  result.gas = named("d_b");
  if (result.dark.empty() || result.gas.empty())
    throw InputError("{}: CLASS's transfer functions need the columns d_cdm and d_b. Ask it for the output mTk.",
                     table.name);
  for (Column* contrast : {&result.dark, &result.gas})
    for (std::size_t i = 0; i < contrast->size(); ++i) (*contrast)[i] /= -square(result.k[i]);
  if (!labels.contains("t_cdm") || !labels.contains("t_b")) return;  // as in the synchronous gauge
  result.dark_flow = named("t_cdm");
  result.gas_flow = named("t_b");
}

void read_camb_transfer(const Table& table, SpectrumTable& result) {
  result.dark = column(table, 1);
  result.gas = column(table, 2);
  result.total = column(table, 6);
  if (table.columns() < 13) return;
  result.dark_flow = column(table, 10);
  result.gas_flow = column(table, 11);
}

}  // namespace

Column SpectrumTable::matter_power(double index, double gas_share) const {
  Column result = power;
  for (std::size_t i = 0; i < dark.size(); ++i)
    result.push_back(std::pow(k[i], index) * square(total.empty() ? std::lerp(dark[i], gas[i], gas_share) : total[i]));
  return result;
}

SpectrumTable to_spectrum(const Table& table) {
  SpectrumTable result{.k = column(table, 0), .redshift = header_redshift(table)};
  require_positive(table, result.k, "the first column is k in h/Mpc, which is positive");
  if (std::ranges::any_of(table.header,
                          [](const std::string& line) { return line.find("1:k (1/Mpc)") != std::string::npos; }))
    throw InputError("{}: k must be in h/Mpc, and the header says 1/Mpc.", table.name);
  const auto labels = class_labels(table);
  if (table.columns() == 2) {
    result.power = column(table, 1);
    require_positive(table, result.power, "the second column is the power, which is positive", 0);
  } else if (labels.contains("-T_cdm/k2") && labels.contains("-T_b/k2")) {  // CLASS's own total includes radiation
    result.dark = column(table, labels.at("-T_cdm/k2"));
    result.gas = column(table, labels.at("-T_b/k2"));
    require_positive(table, result.dark, "-T_cdm/k2 is positive for adiabatic perturbations");
  } else if (labels.contains("k")) {
    read_class_transfer(table, labels, result);
    require_positive(table, result.dark, "-d_cdm/k^2 is positive for adiabatic perturbations");
  } else if (table.columns() == 7 || table.columns() >= 13) {
    read_camb_transfer(table, result);
    require_positive(table, result.dark,
                     "a file of CLASS's needs its header. In CAMB's, the second column is positive");
    require_positive(table, result.total, "the seventh column is the total matter's, which is positive");
  } else {
    throw InputError("{}:{}: a spectrum has 2 columns (k and power), CAMB's 7 or 13, or CLASS's header. This has {}.",
                     table.name, table.rows.front().line, table.columns());
  }
  return result;
}

}  // namespace phanes::io
