canmaster_tests(pi cm_segment cm_channel canmaster::canmaster)

# A sanitizer's runtime is one more library, which a plain program cannot load.
if(NOT CANMASTER_SANITIZE)
  add_test(NAME pi_package COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/package_test.sh ${PROJECT_BINARY_DIR}/pi)
  set_tests_properties(pi_package PROPERTIES LABELS unit TIMEOUT 120)
endif()
