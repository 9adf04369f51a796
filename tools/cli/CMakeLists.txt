find_package(CLI11 REQUIRED)

# Commands register themselves, so they are sources of the program: a static library would lose them.
file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
add_executable(canmaster_cli ${sources})
set_target_properties(canmaster_cli PROPERTIES OUTPUT_NAME canmaster)
target_compile_definitions(canmaster_cli PRIVATE CANMASTER_VERSION="${PROJECT_VERSION}")
target_link_libraries(canmaster_cli PRIVATE
  cm_bus
  cm_client
  cm_sim_host
  cm_network
  cm_scan
  CLI11::CLI11
  nlohmann_json::nlohmann_json)
install(TARGETS canmaster_cli)
