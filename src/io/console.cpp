#include "phanes/io/console.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <cstdio>
#include <cstdlib>
#include <filesystem>

#include "phanes/core/text.hpp"

namespace phanes::io {
namespace {

// Open MPI gives its ranks a terminal of its own even in a batch job, so there it is mpirun's output that counts.
bool writes_to_terminal() {
  if (isatty(STDOUT_FILENO) == 0) return false;
  if (std::getenv("OMPI_COMM_WORLD_SIZE") == nullptr) return true;
  std::error_code ignored;
  const std::string device = std::filesystem::read_symlink(fmt::format("/proc/{}/fd/1", getppid()), ignored).string();
  return device.starts_with("/dev/pts") || device.starts_with("/dev/tty");
}

// A log that cannot be written must not end the run, as fmt::print would.
void put(std::FILE* stream, const std::string& text) {
  std::fputs(text.c_str(), stream);
  std::fflush(stream);
}

}  // namespace

Console::Console(const parallel::Communicator& ranks)
    : speaks_(ranks.is_root()), on_terminal_(speaks_ && writes_to_terminal()) {}

Console::~Console() { clear_bar(); }

void Console::clear_bar() {
  if (bar_shown_) put(stdout, "\r\033[K");
  bar_shown_ = false;
}

void Console::say(const std::string& line) {
  clear_bar();
  if (speaks_) put(stdout, line + '\n');
}

void Console::warn(const std::string& line) {
  clear_bar();
  if (speaks_) put(stderr, "warning: " + line + '\n');
}

// The estimate takes the pace of the latest third of the run, since steps shorten as structure grows.
std::string Console::time_left() const {
  const Sample& first = samples_.front();
  const Sample& last = samples_.back();
  if (last.fraction <= first.fraction) return "";
  return ", " +
         format_duration((1 - last.fraction) * (last.seconds - first.seconds) / (last.fraction - first.fraction)) +
         " left";
}

void Console::show_progress(double fraction, const std::string& status) {
  if (!speaks_) return;
  const Sample now{watch_.seconds(), fraction};
  if (samples_.empty() || now.seconds > samples_.back().seconds + larger(0.05, now.seconds / 300))
    samples_.push_back(now);
  while (samples_.size() > 2 && samples_[1].seconds < now.seconds * 2 / 3) samples_.pop_front();
  const double waited = now.seconds - last_shown_.seconds;
  if (on_terminal_ ? waited < 0.1 && bar_shown_
                   : waited < 60 && std::floor(10 * fraction) == std::floor(10 * last_shown_.fraction))
    return;
  last_shown_ = now;
  const std::string line = fmt::format("{:3.0f}%  {}{}", std::floor(100 * fraction), status, time_left());
  if (!on_terminal_) return say(line);
  constexpr int width = 24;
  const int filled = static_cast<int>(fraction * width);
  put(stdout, fmt::format("\r[{:#<{}}{:.<{}}] {}\033[K", "", filled, "", width - filled, line));
  bar_shown_ = true;
}

}  // namespace phanes::io
