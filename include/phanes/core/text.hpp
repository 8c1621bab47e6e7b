#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace phanes {

std::string_view trim(std::string_view text);
std::string lower_case(std::string_view text);
std::vector<std::string> split(std::string_view text, char separator);
std::string join(const std::vector<std::string>& words, std::string_view separator = ", ");

// "a, b or c"
std::string alternatives(const std::vector<std::string>& words);

// The number of letters inserted, dropped, changed or swapped to turn one word into the other.
std::size_t edit_distance(std::string_view a, std::string_view b);

// Reads a finite number from the start of the text, and removes it. Fortran's 1d3 is understood.
std::optional<double> take_number(std::string_view& text);

// "1.5 GiB"
std::string format_bytes(double bytes);

// "42 s", "3 min 05 s", "2 h 10 min"
std::string format_duration(double seconds);

}  // namespace phanes
