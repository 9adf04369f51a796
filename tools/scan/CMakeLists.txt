canmaster_library(cm_scan PUBLIC cm_network cm_bus PRIVATE nlohmann_json::nlohmann_json)
