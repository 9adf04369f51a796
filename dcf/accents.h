#pragma once

#include <string>
#include <string_view>

namespace cm {

// Joins each Latin letter with an accent that was saved apart from it, as macOS does, so that names which
// look the same are the same.
std::string join_accents(std::string_view text);

}  // namespace cm
