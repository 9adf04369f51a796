canmaster_tests(dcf cm_dcf nlohmann_json::nlohmann_json)
