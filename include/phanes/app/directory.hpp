#pragma once

#include <vector>

#include "phanes/app/plan.hpp"

namespace phanes::app {

// A run's output directory: the names of its files, and which of them belong to Phanes. For one rank to use.
class Directory {
 public:
  explicit Directory(io::Path path) : path_(std::move(path)) {}
  ~Directory();
  Directory(const Directory&) = delete;
  Directory& operator=(const Directory&) = delete;

  io::Path operator/(const std::string& name) const { return path_ / name; }
  io::Path snapshot(Index number) const;
  io::Path checkpoint(Index step) const;
  io::Path product(const std::string& name, const std::string& ending, const Schedule& schedule,
                   const Clock& clock) const;

  // Throws an InputError if the directory could not be made or written to. Makes nothing.
  void require_writable() const;

  // Makes the directory, and keeps other jobs out of it for as long as this process lives. Throws an InputError if
  // one is there. Returns false if the file system has no locks.
  bool claim();
  bool exists() const;

  std::vector<io::Path> checkpoints() const;  // the newest first
  std::vector<io::Path> results() const;      // every file of an earlier run

  // Those that a run would write after it stood at a clock, with so many snapshots written.
  std::vector<io::Path> results_after(const Schedule& schedule, const Clock& clock, Index snapshots) const;

  static void remove(const std::vector<io::Path>& files);
  void remove_unfinished_files() const;
  void keep_checkpoints(Index count) const;

 private:
  std::vector<io::Path> files() const;

  io::Path path_;
  int lock_ = -1;
};

}  // namespace phanes::app
