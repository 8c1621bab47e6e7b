#pragma once

#include <array>
#include <chrono>
#include <cstdint>
#include <string_view>

namespace phanes {

class Stopwatch {
 public:
  double seconds() const { return std::chrono::duration<double>(std::chrono::steady_clock::now() - start_).count(); }

 private:
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
};

// Wall time by part of a run.
class Timers {
 public:
  enum Part : std::uint8_t { setup, hydro, chemistry, gravity, particles, diagnostics, io, analysis };
  static constexpr std::array<std::string_view, 8> names{"setup",     "hydro",       "chemistry", "gravity",
                                                         "particles", "diagnostics", "io",        "analysis"};

  template <class Work>
  void time(Part part, Work work) {
    const Stopwatch watch;
    work();
    add(part, watch.seconds());
  }

  void add(Part part, double seconds) { seconds_[part] += seconds; }

  const std::array<double, names.size()>& seconds() const { return seconds_; }

 private:
  std::array<double, names.size()> seconds_{};
};

}  // namespace phanes
