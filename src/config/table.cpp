#include "phanes/config/table.hpp"

#include <algorithm>
#include <optional>

#include "phanes/core/errors.hpp"
#include "phanes/core/text.hpp"

namespace phanes::config {
namespace {

constexpr std::size_t most_bad_rows = 10;

// Empty cells at the ends, which spreadsheets add, are dropped. One between others is kept, so that it can be refused.
std::vector<std::string> cells_of(std::string_view line) {
  std::string plain(trim(line.substr(0, line.find('#'))));
  std::erase(plain, '"');
  std::vector<std::string> cells;
  for (const std::string& part : split(plain, plain.find(';') != std::string::npos ? ';' : ',')) {
    std::string words(trim(part));
    if (words.empty()) cells.emplace_back();
    std::ranges::replace(words, '\t', ' ');
    for (const std::string& word : split(words, ' '))
      if (!word.empty()) cells.push_back(word);
  }
  while (!cells.empty() && cells.back().empty()) cells.pop_back();
  cells.erase(cells.begin(), std::ranges::find_if(cells, [](const std::string& cell) { return !cell.empty(); }));
  return cells;
}

// "1,5 2,5" has blanks between numbers as well as commas inside them, and "1,5;2,5" has semicolons.
bool has_decimal_commas(std::string_view line) {
  line = trim(line.substr(0, line.find('#')));
  const auto is_digit = [](char letter) { return letter >= '0' && letter <= '9'; };
  bool comma_in_number = false;
  bool other_separator = line.find(';') != std::string_view::npos;
  for (std::size_t i = 1; i + 1 < line.size(); ++i) {
    comma_in_number |= line[i] == ',' && is_digit(line[i - 1]) && is_digit(line[i + 1]);
    const auto next = line.find_first_not_of(" \t", i);
    other_separator |= next > i && is_digit(line[i - 1]) && line[next] != ',';
  }
  return comma_in_number && other_separator;
}

std::optional<double> number_in(std::string_view cell) {
  const auto number = take_number(cell);
  return cell.empty() ? number : std::nullopt;
}

// Why a line is not a row, or nothing.
std::string fault_of(std::string_view line, const std::vector<std::string>& cells, const Table& table) {
  if (has_decimal_commas(line)) return "numbers need a decimal point, not a comma";
  for (const std::string& cell : cells)
    if (!number_in(cell)) return cell.empty() ? "a cell is empty" : fmt::format("'{:.40}' is not a number", cell);
  if (!table.rows.empty() && cells.size() != table.columns())
    return fmt::format("it has {} numbers, but line {} has {}", cells.size(), table.rows.front().line, table.columns());
  return {};
}

// A row with a slip in it must not pass for a title.
bool is_title(std::string_view line, const std::vector<std::string>& cells) {
  const auto numbers =
      std::ranges::count_if(cells, [](std::string_view cell) { return take_number(cell).has_value(); });
  const bool labelled =
      std::ranges::any_of(cells, [](const std::string& cell) { return cell.find(':') != std::string::npos; });
  return cells.size() < 2 || labelled || (2 * numbers <= std::ssize(cells) && !has_decimal_commas(line));
}

void put_in_rising_order(Table& table) {
  if (table.rows.front().values[0] > table.rows.back().values[0]) std::ranges::reverse(table.rows);
  const auto same = std::ranges::unique(table.rows, {}, &Table::Row::values);
  table.rows.erase(same.begin(), same.end());
  for (std::size_t i = 1; i < table.rows.size(); ++i) {
    if (table.rows[i].values[0] > table.rows[i - 1].values[0]) continue;
    throw InputError("{}:{}: the first column must rise or fall steadily, but it is {} here and {} on line {}.",
                     table.name, table.rows[i].line, table.rows[i].values[0], table.rows[i - 1].values[0],
                     table.rows[i - 1].line);
  }
}

}  // namespace

Table Table::parse(std::string_view text, const std::string& name) {
  Table table{.name = name};
  std::vector<std::string> mistakes;
  int number = 0;
  for (const std::string& line : split(text, '\n')) {
    ++number;
    const std::vector<std::string> cells = cells_of(line);
    if (table.rows.empty() && mistakes.empty() && is_title(line, cells)) {
      if (!trim(line).empty()) table.header.push_back(line);
    } else if (cells.empty()) {
      continue;
    } else if (const std::string fault = fault_of(line, cells, table); !fault.empty()) {
      mistakes.push_back(fmt::format("{}:{}: {}.", name, number, fault));
      if (mistakes.size() == most_bad_rows) break;
    } else {
      Row& row = table.rows.emplace_back(Row{.line = number});
      for (const std::string& cell : cells) row.values.push_back(number_in(cell).value_or(0));
    }
  }
  if (!mistakes.empty()) throw InputError("{}", join(mistakes, "\n"));
  if (!table.rows.empty()) put_in_rising_order(table);
  if (table.rows.size() < 2) throw InputError("{}: a table needs two rows of numbers at least.", name);
  return table;
}

}  // namespace phanes::config
