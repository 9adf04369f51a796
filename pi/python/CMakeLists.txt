# Under /usr/local, Python looks only in a folder of its own version. Under /usr, Debian's looks in this one.
set(usual_dir lib/python3/dist-packages)
find_program(CANMASTER_PYTHON python3 HINTS /usr/bin)
if(CANMASTER_PYTHON)
  execute_process(COMMAND ${CANMASTER_PYTHON} -c "import sysconfig; print(sysconfig.get_path('purelib'))"
                  OUTPUT_VARIABLE searched OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
  cmake_path(RELATIVE_PATH searched BASE_DIRECTORY ${CMAKE_INSTALL_PREFIX})
  if(searched MATCHES "^lib")
    set(usual_dir ${searched})
  endif()
endif()
set(CANMASTER_PYTHON_DIR "" CACHE STRING "Where the Python package goes, below the prefix; empty for the usual place")
if(NOT CANMASTER_PYTHON_DIR)
  set(CANMASTER_PYTHON_DIR ${usual_dir})
endif()
install(DIRECTORY canmaster DESTINATION ${CANMASTER_PYTHON_DIR} PATTERN __pycache__ EXCLUDE)

# The package uses the library and the programs that were installed with it, under any prefix.
cmake_path(ABSOLUTE_PATH CANMASTER_PYTHON_DIR BASE_DIRECTORY ${CMAKE_INSTALL_PREFIX} OUTPUT_VARIABLE full_dir)
file(RELATIVE_PATH to_libraries ${full_dir}/canmaster ${CMAKE_INSTALL_FULL_LIBDIR})
file(RELATIVE_PATH to_programs ${full_dir}/canmaster ${CMAKE_INSTALL_FULL_BINDIR})
file(CONFIGURE OUTPUT installed_beside.txt CONTENT "${to_libraries}\n${to_programs}\n")
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/installed_beside.txt DESTINATION ${CANMASTER_PYTHON_DIR}/canmaster)
