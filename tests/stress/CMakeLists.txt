# A sanitizer would make it too slow.
if(NOT CANMASTER_SANITIZE)
  add_executable(snapshot_stress snapshot_stress.cpp)
  target_link_libraries(snapshot_stress PRIVATE cm_segment canmaster::canmaster)
  add_test(NAME snapshot_stress COMMAND snapshot_stress)
  set_tests_properties(snapshot_stress PROPERTIES LABELS system TIMEOUT 900)
endif()
