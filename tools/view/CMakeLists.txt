find_package(PkgConfig REQUIRED)
find_package(Threads REQUIRED)
pkg_check_modules(httplib REQUIRED IMPORTED_TARGET cpp-httplib)

canmaster_library(cm_view PUBLIC cm_client Threads::Threads PRIVATE PkgConfig::httplib)

# The page's files become string literals of the program.
file(GLOB page_files CONFIGURE_DEPENDS web/page/*)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${page_files})
set(page_entries "")
foreach(path IN LISTS page_files)
  cmake_path(GET path FILENAME name)
  file(READ ${path} content)
  string(APPEND page_entries "      {\"${name}\", R\"page(${content})page\"},\n")
endforeach()
configure_file(web/page_files.cpp.in page_files.cpp @ONLY)
target_sources(cm_view PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/page_files.cpp)
