#include "phanes/io/history.hpp"

#include <fmt/format.h>

#include <charconv>
#include <fstream>

namespace phanes::io {

void CsvRow::add(std::string_view name, double value) { add(name, std::string_view(fmt::to_string(value))); }
void CsvRow::add(std::string_view name, Index value) { add(name, std::string_view(fmt::to_string(value))); }

void CsvRow::add(std::string_view name, std::string_view word) {
  (header_ += ',') += name;
  (line_ += ',') += word;
}

History::History(const Path& path, const Path& earlier, Index first_step) {
  std::string kept;
  std::ifstream file(earlier);
  for (std::string line;
       first_step > 0 && std::getline(file, line) && !file.eof();) {  // a last line with no end was cut short
    Index step = 0;
    const bool is_row = std::from_chars(line.data(), line.data() + line.size(), step).ec == std::errc{};
    if (has_header_ ? !is_row || step >= first_step : is_row) break;
    has_header_ = true;
    (kept += line) += '\n';
  }
  write_file(path, kept);
  log_ = std::make_unique<Log>(path);
}

void History::add(const CsvRow& row) {
  if (!has_header_) pending_ += row.header();
  has_header_ = true;
  pending_ += row.line();
  if (since_flush_.seconds() > 1) flush();
}

void History::flush() {
  log_->append(pending_);
  pending_.clear();
  since_flush_ = {};
}

void History::flush_if_possible() noexcept {
  try {
    flush();
  } catch (const std::exception&) {
    pending_.clear();
  }
}

void History::sync() {
  flush();
  log_->sync();
}

}  // namespace phanes::io
