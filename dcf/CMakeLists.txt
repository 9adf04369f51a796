canmaster_library(cm_dcf PUBLIC fmt::fmt PRIVATE nlohmann_json::nlohmann_json)
