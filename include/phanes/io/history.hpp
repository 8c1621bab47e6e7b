#pragma once

#include <memory>
#include <string>
#include <vector>

#include "phanes/core/timers.hpp"
#include "phanes/core/types.hpp"
#include "phanes/io/files.hpp"

namespace phanes::io {

// Named values, with reals written so that they read back to the same bits.
class CsvRow {
 public:
  void add(std::string_view name, double value);
  void add(std::string_view name, Index value);
  void add(std::string_view name, std::string_view word);

  std::string header() const { return header_.substr(1) + '\n'; }
  std::string line() const { return line_.substr(1) + '\n'; }

 private:
  std::string header_, line_;
};

// history.csv, whose rows begin with their step. For one rank to use.
class History {
 public:
  // Begins with those rows of an earlier history, which may be this same file, that lie before a step.
  History(const Path& path, const Path& earlier, Index first_step);

  void add(const CsvRow& row);

  // Rows are written out every second or so, and by this.
  void sync();

  // For when the run has already failed.
  void flush_if_possible() noexcept;

 private:
  void flush();
  std::unique_ptr<Log> log_;
  bool has_header_ = false;
  std::string pending_;
  Stopwatch since_flush_;
};

}  // namespace phanes::io
