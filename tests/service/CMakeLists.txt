# A package is made only of what users would run.
if(CANMASTER_SANITIZE)
  return()
endif()

set(run ${CMAKE_CURRENT_SOURCE_DIR}/run ${PROJECT_BINARY_DIR})
add_test(NAME service_pack COMMAND ${run} pack)
set_tests_properties(service_pack PROPERTIES FIXTURES_SETUP package LABELS system TIMEOUT 600)

foreach(part package guest)
  add_test(NAME service_${part} COMMAND ${run} ${part})
  set_tests_properties(service_${part} PROPERTIES FIXTURES_REQUIRED package LABELS system TIMEOUT 960)
endforeach()

# systemd under QEMU is slow, so only `ctest -C slow` runs it.
add_test(NAME service_networkd COMMAND ${run} networkd CONFIGURATIONS slow)
set_tests_properties(service_networkd PROPERTIES FIXTURES_REQUIRED package LABELS system TIMEOUT 960)
