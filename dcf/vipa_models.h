// The slaves of the IM 208CAN's family, and how to tell them by their identity.
#pragma once

#include <array>

#include "dcf/plan.h"

namespace cm::vipa {

inline constexpr std::uint32_t vendor = 0xAFFEAFFE;

enum class Family : std::uint8_t { coupler, block_io, clock };

struct Product {
  std::string_view model;
  std::uint32_t code;
  Family family;
};

inline constexpr auto products = std::to_array<Product>({
    {"im353can", 0x3531CA00, Family::coupler},
    {"sm153-4cf00", 0x1534CF00, Family::block_io},
    {"sm153-4ch00", 0x1534CA00, Family::block_io},
    {"sm153-6ch00", 0x1536CA00, Family::block_io},
    {"sm153-6cl10", 0x1536CB10, Family::block_io},
    {"cp240-clock", 0x2401CC00, Family::clock},
});

// By the model's name where one is given, else by the identity. Null for any other device.
constexpr const Product* find_product(std::string_view model, const Identity& identity = {}) {
  for (const auto& product : products) {
    if (model.empty() ? identity.vendor == vendor && identity.product == product.code
                      : model == product.model)
      return &product;
  }
  return nullptr;
}

}  // namespace cm::vipa
