#include "master/network/repeated_writes.h"

#include <utility>

#include "dcf/objects.h"

namespace cm {
namespace {

// Others may be commands, which do not read as they were written.
bool is_communication_parameter(ObjectAddress object) {
  return object.index >= objects::sync_cob_id.index &&
         object.index <= objects::tpdo_mapping(objects::most_pdos).index &&
         object.index != objects::store_parameters.index && object.index != objects::restore_defaults.index;
}

bool is_cob_id_of_pdo(ObjectAddress object) {
  const auto among = [&](ObjectAddress first) {
    return object.index >= first.index && object.index < first.index + objects::most_pdos;
  };
  return object.sub == objects::pdo::cob_id &&
         (among(objects::rpdo_communication(1)) || among(objects::tpdo_communication(1)));
}

}  // namespace

// A server answers in order, so a copy can outlive another transfer only at a node whose replies stray.
bool RepeatedWrites::confirmed_in_doubt(ObjectAddress object, unsigned stray_replies) {
  const bool in_a_row = std::exchange(just_written_, object) == object;
  if (!is_communication_parameter(object) || written_.insert(object).second) return false;
  return in_a_row || stray_replies != strays_at_start_;
}

bool has_taken(ObjectAddress object, std::uint64_t wanted, std::uint64_t found) {
  if (!is_cob_id_of_pdo(object)) return found == wanted;
  if (!CobId{wanted}.enabled()) return !CobId{found}.enabled();
  return ((wanted ^ found) & ~CobId::no_remote_bit) == 0;
}

}  // namespace cm
