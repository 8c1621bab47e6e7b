#include "phanes/config/text_file.hpp"

#include <cerrno>
#include <cstring>
#include <fstream>
#include <optional>

#include "phanes/core/errors.hpp"
#include "phanes/core/text.hpp"

namespace phanes::config {
namespace {

std::u32string from_utf16(std::string_view bytes, bool big_endian) {
  std::u32string text;
  for (std::size_t i = 0; i + 1 < bytes.size(); i += 2) {
    const char32_t unit = static_cast<unsigned char>(bytes[big_endian ? i : i + 1]) * 256U +
                          static_cast<unsigned char>(bytes[big_endian ? i + 1 : i]);
    if (unit / 0x400 == 0x37 && !text.empty() && text.back() / 0x400 == 0x36) {  // a surrogate pair
      text.back() = 0x10000 + text.back() % 0x400 * 0x400 + unit % 0x400;
    } else {
      text += unit;
    }
  }
  return text;
}

// A byte that begins no UTF-8 sequence is taken as Latin-1.
std::u32string from_utf8(std::string_view bytes) {
  std::u32string text;
  for (std::size_t i = 0; i < bytes.size(); ++i) {
    const char32_t lead = static_cast<unsigned char>(bytes[i]);
    const std::size_t more = lead >= 0xF5 ? 0 : lead >= 0xF0 ? 3 : lead >= 0xE0 ? 2 : lead >= 0xC2 ? 1 : 0;
    char32_t code = lead & (0x3FU >> more);
    std::size_t found = 0;
    for (; found < more && i + found + 1 < bytes.size(); ++found) {
      const char32_t next = static_cast<unsigned char>(bytes[i + found + 1]);
      if (next / 0x40 != 2) break;
      code = code * 0x40 + next % 0x40;
    }
    const bool whole = more > 0 && found == more;
    text += whole ? code : lead;
    if (whole) i += more;
  }
  return text;
}

void append_utf8(char32_t code, std::string& text) {
  const unsigned more = code < 0x80 ? 0 : code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
  text += static_cast<char>(more == 0 ? code : (0xFF80U >> more) | (code >> (6 * more)));
  for (unsigned left = more; left > 0; --left) text += static_cast<char>(0x80U | ((code >> (6 * (left - 1))) & 0x3FU));
}

std::optional<char32_t> plain_form(char32_t code) {
  if (code == 0xFEFF || code == 0x200B || code == 0x1A) return std::nullopt;  // invisible, or DOS's end of file
  if (code == 0xA0 || (code >= 0x2000 && code <= 0x200A) || code == 0x202F || code == 0x3000) return ' ';
  if (code == 0x2212) return '-';
  if (code == 0x2018 || code == 0x2019) return '\'';
  if (code == 0x201C || code == 0x201D) return '"';
  return code == '\r' ? '\n' : code;
}

}  // namespace

std::string clean_text(std::string_view bytes) {
  const bool big_endian = bytes.starts_with("\xFE\xFF");
  const std::u32string codes =
      big_endian || bytes.starts_with("\xFF\xFE") ? from_utf16(bytes, big_endian) : from_utf8(bytes);
  std::string text;
  for (std::size_t i = 0; i < codes.size(); ++i) {
    if (codes[i] == '\r' && i + 1 < codes.size() && codes[i + 1] == '\n') continue;
    if (const auto code = plain_form(codes[i])) append_utf8(*code, text);
  }
  return text;
}

std::string read_text_file(const std::filesystem::path& path, std::size_t largest) {
  std::error_code ignored;
  if (std::filesystem::is_directory(path, ignored)) throw InputError("{} is a directory, not a file.", path.string());
  std::ifstream file(path, std::ios::binary);
  if (!file) throw InputError("{} cannot be read: {}.", path.string(), std::strerror(errno));
  std::string bytes;
  std::string piece(65536, '\0');
  while (file && bytes.size() <= largest) {
    file.read(piece.data(), std::ssize(piece));
    bytes.append(piece, 0, file.gcount());
  }
  if (bytes.starts_with("\x89HDF")) throw InputError("{} is an HDF5 file, not text.", path.string());
  if (bytes.size() > largest)
    throw InputError("{} is larger than {}, the most that this kind of file may be.", path.string(),
                     format_bytes(static_cast<double>(largest)));
  std::string text = clean_text(bytes);
  if (text.find('\0') != std::string::npos) throw InputError("{} is not a text file.", path.string());
  return text;
}

}  // namespace phanes::config
