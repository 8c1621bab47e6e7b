#include "phanes/io/integrity.hpp"

#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>

#include "phanes/core/errors.hpp"
#include "phanes/io/hdf5.hpp"
#include "phanes/parallel/threads.hpp"

namespace phanes::io {
namespace {

constexpr std::string_view trailer_mark = "PHANESUM";
constexpr Index trailer_bytes = 16;  // the mark, then the checksum
constexpr Index bytes_at_once = 1 << 20;

Index padded(Index bytes) { return (bytes + checksum_word - 1) / checksum_word * checksum_word; }

void add_bytes(const OpenFile& file, Range bytes, FileChecksum& checksum) {
  parallel_for((bytes.size() + bytes_at_once - 1) / bytes_at_once, [&](Index number) {
    const Index first = bytes.begin + number * bytes_at_once;
    const std::string piece = file.read({first, std::min(first + bytes_at_once, bytes.end)});
    FileChecksum part;
    part.add(first / checksum_word, piece.data(), std::ssize(piece) / checksum_word);
#pragma omp critical
    checksum.add(part);
  });
}

Index whole_number(std::string_view bytes) {
  Index value = 0;
  std::memcpy(&value, bytes.data(), sizeof value);
  return value;
}

// HDF5's superblock of version 2 says where its own bytes end. That tells a spoilt trailer from none.
bool has_room_for_trailer(const OpenFile& file) {
  constexpr Range end_address{28, 36};
  return file.size() > end_address.end && file.read({0, 9}) == "\x89HDF\r\n\x1a\n\x02" &&
         padded(whole_number(file.read(end_address)) & 0xFFFFFFFFFFFFFF) + trailer_bytes == file.size();
}

// Runs in the child process, which must die quietly, and soon if HDF5 loops.
[[noreturn]] void parse_and_exit(const Path& path) {
  for (const int signal : {SIGSEGV, SIGBUS, SIGABRT, SIGFPE, SIGILL}) std::signal(signal, SIG_DFL);
  const rlimit no_core{0, 0};
  const rlimit cpu_seconds{20, 21};
  setrlimit(RLIMIT_CORE, &no_core);
  setrlimit(RLIMIT_CPU, &cpu_seconds);
  close(STDERR_FILENO);
  _exit(hdf5::parse_metadata(path));
}

}  // namespace

void append_trailer(const Path& path, FileChecksum checksum, const std::vector<Range>& datasets,
                    const parallel::Communicator& ranks) {
  ranks.on_root([&] {
    const OpenFile file(path, OpenFile::appending);
    file.resize(padded(file.size()));
    Index done = 0;
    for (const Range& dataset : datasets) add_bytes(file, {std::exchange(done, dataset.end), dataset.begin}, checksum);
    add_bytes(file, {done, file.size()}, checksum);
  });
  const auto total = std::bit_cast<std::array<char, 8>>(checksum.total(ranks));
  ranks.on_root([&] { OpenFile(path, OpenFile::appending).append(std::string(trailer_mark).append(total.data(), 8)); });
}

bool verify_file(const Path& path, const parallel::Communicator& ranks) {
  std::string trailer;
  ranks.on_root([&] {
    const OpenFile file(path, OpenFile::reading);
    if (file.size() >= trailer_bytes) trailer = file.read({file.size() - trailer_bytes, file.size()});
    if (trailer.starts_with(trailer_mark)) return;
    if (has_room_for_trailer(file)) throw InputError("{} is damaged: its last bytes are spoilt.", path.string());
    require_parsable(path);
  });
  ranks.broadcast(trailer);
  if (!trailer.starts_with(trailer_mark)) return false;

  FileChecksum checksum;
  ranks.together([&] {
    const OpenFile file(path, OpenFile::reading);
    const Range words = Range{0, (file.size() - trailer_bytes) / checksum_word}.part(ranks.rank(), ranks.size());
    add_bytes(file, {words.begin * checksum_word, words.end * checksum_word}, checksum);
  });
  if (checksum.total(ranks) != whole_number(trailer.substr(trailer_mark.size())))
    throw InputError("{} is damaged: it does not match its checksum.", path.string());
  return true;
}

void require_parsable(const Path& path) {
  OpenFile(path, OpenFile::reading).size();
  const pid_t child = fork();
  if (child == 0) parse_and_exit(path);
  int status = 0;  // where no child can be made or awaited, the file gets the benefit of the doubt
  while (child > 0 && waitpid(child, &status, 0) < 0 && errno == EINTR) {
  }
  if (WIFSIGNALED(status) && WTERMSIG(status) == SIGKILL) fail_to_read(path, ENOMEM);
  if (WIFSIGNALED(status) || WEXITSTATUS(status) == hdf5::unparsable)
    throw InputError("{} is not an HDF5 file, or is cut short or damaged.", path.string());
  if (WEXITSTATUS(status) != 0) fail_to_read(path, WEXITSTATUS(status));
}

}  // namespace phanes::io
