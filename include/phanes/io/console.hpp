#pragma once

#include <deque>
#include <string>

#include "phanes/core/timers.hpp"
#include "phanes/parallel/communicator.hpp"

namespace phanes::io {

// What the user reads. Only the root rank speaks.
class Console {
 public:
  explicit Console(const parallel::Communicator& ranks);
  ~Console();
  Console(const Console&) = delete;
  Console& operator=(const Console&) = delete;

  void say(const std::string& line);
  void warn(const std::string& line);

  // A bar with the time left on a terminal, and now and then a plain line in a log.
  void show_progress(double fraction, const std::string& status);

 private:
  struct Sample {
    double seconds, fraction;
  };

  void clear_bar();
  std::string time_left() const;

  bool speaks_;
  bool on_terminal_;
  bool bar_shown_ = false;
  Stopwatch watch_;
  std::deque<Sample> samples_;
  Sample last_shown_{0, 0};
};

}  // namespace phanes::io
