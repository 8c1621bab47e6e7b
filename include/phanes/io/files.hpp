#pragma once

#include <filesystem>
#include <string>
#include <string_view>

// Files appear whole or not at all: each is written under another name, synced, and then renamed. Failures are Errors
// that name the file and the cause.
namespace phanes::io {

using Path = std::filesystem::path;

// For messages: from the working directory, if it lies inside that.
std::string shown(const Path& path);

// Where a file lies until it is whole.
Path partial_path(const Path& path);
bool is_partial(const Path& path);

void publish(const Path& path);

void write_file(const Path& path, std::string_view contents);

// Claims disk space for part of a file, where the file system can, so that a full disk shows before data are lost.
void reserve_space(const Path& path, std::size_t offset, std::size_t bytes);

// Has the disk start on what has been written so far, without waiting, so that the sync at the end finds little left.
void start_writeback(const Path& path);

// A file that grows by whole lines.
class Log {
 public:
  explicit Log(Path path);
  ~Log();
  Log(const Log&) = delete;
  Log& operator=(const Log&) = delete;

  // If the lines do not all fit, none stays.
  void append(std::string_view lines);
  void sync();

 private:
  Path path_;
  int descriptor_;
};

}  // namespace phanes::io
