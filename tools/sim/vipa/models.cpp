#include "tools/sim/model.h"

namespace cm::sim {

const std::vector<Model>& vipa_models() {
  static const std::vector<Model> models;
  return models;
}

}  // namespace cm::sim
