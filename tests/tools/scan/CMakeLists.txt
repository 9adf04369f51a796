canmaster_tests(scan cm_scan nlohmann_json::nlohmann_json)
