canmaster_library(cm_client PUBLIC cm_bus nlohmann_json::nlohmann_json)
