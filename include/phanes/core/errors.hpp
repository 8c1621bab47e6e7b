#pragma once

#include <fmt/format.h>

#include <stdexcept>
#include <utility>

namespace phanes {

// A failure that the user is told about in plain words. Under MPI every rank throws it at the same point;
// Communicator::together makes that so for one that only some ranks can see.
class Error : public std::runtime_error {
 public:
  template <class... Arguments>
  explicit Error(fmt::format_string<Arguments...> message, Arguments&&... arguments)
      : std::runtime_error(fmt::format(message, std::forward<Arguments>(arguments)...)) {}
};

// Bad input, found before anything is written.
class InputError : public Error {
 public:
  using Error::Error;
};

}  // namespace phanes
