# A sanitizer's runtime is one more library, which a plain PLC program cannot load.
if(CANMASTER_SANITIZE)
  return()
endif()

# The tests build the PLC against the installed library. This target tells clang-tidy how to read it.
add_library(system_test_plc OBJECT EXCLUDE_FROM_ALL plc/plc.c)
target_link_libraries(system_test_plc PRIVATE canmaster::canmaster)

add_test(NAME system_prepare COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/prepare ${PROJECT_BINARY_DIR})
set_tests_properties(system_prepare PROPERTIES FIXTURES_SETUP installed LABELS system TIMEOUT 600)

foreach(bus virtual vcan card)
  add_test(NAME system_${bus} COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/run ${PROJECT_BINARY_DIR} ${bus})
  set_tests_properties(system_${bus} PROPERTIES FIXTURES_REQUIRED installed LABELS system TIMEOUT 960)
endforeach()
