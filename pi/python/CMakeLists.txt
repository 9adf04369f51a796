set(CANMASTER_PYTHON_DIR "" CACHE STRING "Where the Python package goes, below the prefix; empty for the usual place")
find_program(CANMASTER_PYTHON python3 HINTS /usr/bin)
configure_file(install.cmake.in install.cmake @ONLY)
install(SCRIPT ${CMAKE_CURRENT_BINARY_DIR}/install.cmake)
