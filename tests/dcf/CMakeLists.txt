find_package(valijson REQUIRED)
canmaster_tests(dcf cm_dcf nlohmann_json::nlohmann_json valijson)
