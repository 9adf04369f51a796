#include "dcf/text_file.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstring>

namespace cm {
namespace {

class OpenedFile {
 public:
  // Without O_NONBLOCK, opening a FIFO would wait for its writer.
  explicit OpenedFile(const std::string& path)
      : descriptor_(::open(path.c_str(), O_RDONLY | O_NONBLOCK | O_NOCTTY | O_CLOEXEC)) {}
  OpenedFile(const OpenedFile&) = delete;
  OpenedFile& operator=(const OpenedFile&) = delete;
  ~OpenedFile() {
    if (descriptor_ >= 0) ::close(descriptor_);
  }
  int descriptor() const { return descriptor_; }

 private:
  int descriptor_;
};

std::string file_size_text(std::size_t bytes) {
  constexpr std::size_t mebibyte = 1 << 20;
  return bytes % mebibyte == 0 ? fmt::format("{} MiB", bytes / mebibyte) : fmt::format("{} bytes", bytes);
}

struct Utf8Character {
  char32_t code = 0;
  std::size_t size = 0;  // 0 if the bytes are no character
};

Utf8Character first_character(std::string_view text) {
  const auto lead = static_cast<unsigned char>(text.front());
  if (lead < 0x80) return {lead, 1};
  const std::size_t size = lead >= 0xF0 ? 4 : lead >= 0xE0 ? 3 : 2;
  if (lead < 0xC0 || lead > 0xF4 || text.size() < size) return {};
  char32_t code = lead & (0x7FU >> size);
  for (const char byte : text.substr(1, size - 1)) {
    if ((byte & 0xC0) != 0x80) return {};
    code = code << 6 | (byte & 0x3F);
  }
  constexpr std::array<char32_t, 5> lowest_of_size{0, 0, 0x80, 0x800, 0x10000};
  if (code < lowest_of_size[size] || code > 0x10FFFF || (code >= 0xD800 && code <= 0xDFFF)) return {};
  return {code, size};
}

void append_utf8(std::string& text, char32_t code) {
  const unsigned followers = code < 0x80 ? 0 : code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
  constexpr std::array<unsigned, 4> lead{0, 0xC0, 0xE0, 0xF0};
  text += static_cast<char>(lead[followers] | code >> (6 * followers));
  for (unsigned left = followers; left-- > 0;) text += static_cast<char>(0x80 | (code >> (6 * left) & 0x3F));
}

char32_t from_windows_1252(unsigned char byte) {
  constexpr std::u16string_view from_0x80 = u"€\uFFFD‚ƒ„…†‡ˆ‰Š‹Œ\uFFFDŽ\uFFFD\uFFFD‘’“”•–—˜™š›œ\uFFFDžŸ";
  static_assert(from_0x80.size() == 0x20);
  return byte < 0xA0 ? from_0x80[byte - 0x80] : byte;
}

std::string decode_utf16(std::string_view bytes, bool big_endian) {
  const auto unit_at = [&](std::size_t at) -> char32_t {
    if (at + 1 >= bytes.size()) return 0xFFFD;
    const auto first = static_cast<unsigned char>(bytes[at]);
    const auto second = static_cast<unsigned char>(bytes[at + 1]);
    return big_endian ? first << 8 | second : second << 8 | first;
  };
  std::string text;
  text.reserve(bytes.size() / 2);
  for (std::size_t at = 0; at < bytes.size(); at += 2) {
    char32_t code = unit_at(at);
    if ((code & 0xFC00) == 0xD800 && (unit_at(at + 2) & 0xFC00) == 0xDC00) {
      at += 2;
      code = 0x10000 + ((code & 0x3FF) << 10 | (unit_at(at) & 0x3FF));
    } else if ((code & 0xF800) == 0xD800) {
      code = 0xFFFD;
    }
    append_utf8(text, code);
  }
  return text;
}

// In UTF-16 every ASCII character has a zero byte, always on the same side. Padding has zeros on both.
bool looks_like_utf16(std::string_view bytes, bool big_endian) {
  const std::size_t units = std::min<std::size_t>(bytes.size(), 4096) / 2;
  std::size_t ascii = 0;
  for (std::size_t unit = 0; unit < units; ++unit) {
    if (bytes[2 * unit + (big_endian ? 0 : 1)] == 0 && bytes[2 * unit + (big_endian ? 1 : 0)] != 0) ++ascii;
  }
  return 4 * ascii > units;
}

bool steers_a_terminal(char32_t code) {
  return code < 0x20 || (code >= 0x7F && code <= 0x9F) || (code >= 0x2028 && code <= 0x202E) ||
         (code >= 0x2066 && code <= 0x2069);
}

}  // namespace

std::string read_file(const std::string& path, std::size_t size_limit) {
  const auto refusal = [&](std::string_view cause) {
    return FileError(fmt::format("{}: {}", printable(path), cause));
  };
  const auto system_refusal = [&] {
    return refusal(fmt::format("cannot be read: {}", std::strerror(errno)));
  };
  if (path.find('\0') != std::string::npos) throw refusal("a path cannot hold a zero byte");
  const OpenedFile file(path);
  struct stat status {};
  if (file.descriptor() < 0 || ::fstat(file.descriptor(), &status) != 0) throw system_refusal();
  if (S_ISDIR(status.st_mode)) throw refusal("is a folder; name a file in it");
  if (!S_ISREG(status.st_mode)) throw refusal("is a pipe or a device; save the text in a regular file");

  // The stated size is only a hint: the file may grow meanwhile.
  std::string bytes;
  bytes.reserve(std::min(static_cast<std::size_t>(status.st_size), size_limit));
  std::array<char, 16384> block{};
  while (const auto count = ::read(file.descriptor(), block.data(), block.size())) {
    if (count < 0 && errno == EINTR) continue;
    if (count < 0) throw system_refusal();
    if (bytes.size() + static_cast<std::size_t>(count) > size_limit) {
      throw refusal(
          fmt::format("is larger than the limit of {}; is it the right file?", file_size_text(size_limit)));
    }
    bytes.append(block.data(), static_cast<std::size_t>(count));
  }
  return bytes;
}

std::string decode_text(std::string_view bytes) {
  if (bytes.starts_with("\xFF\xFE")) return decode_utf16(bytes.substr(2), false);
  if (bytes.starts_with("\xFE\xFF")) return decode_utf16(bytes.substr(2), true);
  if (looks_like_utf16(bytes, false)) return decode_utf16(bytes, false);
  if (looks_like_utf16(bytes, true)) return decode_utf16(bytes, true);
  if (bytes.starts_with("\xEF\xBB\xBF")) bytes.remove_prefix(3);

  std::string text;
  text.reserve(bytes.size());
  std::size_t copied = 0;
  for (std::size_t at = 0; at < bytes.size();) {
    const auto byte = static_cast<unsigned char>(bytes[at]);
    if (const std::size_t size = byte < 0x80 ? 1 : first_character(bytes.substr(at)).size) {
      at += size;
      continue;
    }
    text += bytes.substr(copied, at - copied);
    append_utf8(text, from_windows_1252(byte));
    copied = ++at;
  }
  text += bytes.substr(copied);
  return text;
}

std::string encode_utf16(std::string_view text) {
  std::string bytes;
  const auto append = [&](char32_t unit) {
    bytes += {static_cast<char>(unit), static_cast<char>(unit >> 8)};
  };
  while (!text.empty()) {
    const auto [code, size] = first_character(text);
    if (code > 0xFFFF) append(0xD800 | (code - 0x10000) >> 10);
    append(size == 0 ? 0xFFFD : code > 0xFFFF ? 0xDC00 | (code & 0x3FF) : code);
    text.remove_prefix(std::max<std::size_t>(size, 1));
  }
  return bytes;
}

std::string printable(std::string_view text) {
  std::string safe;
  safe.reserve(text.size());
  while (!text.empty()) {
    const auto [code, size] = first_character(text);
    if (size != 0 && !steers_a_terminal(code)) {
      safe += text.substr(0, size);
    } else if (size > 1) {
      safe += fmt::format("\\u{:04X}", static_cast<unsigned>(code));
    } else {
      safe += fmt::format("\\x{:02X}", static_cast<unsigned char>(text.front()));
    }
    text.remove_prefix(std::max<std::size_t>(size, 1));
  }
  return safe;
}

}  // namespace cm
