cmake_minimum_required(VERSION 3.25)
project(canmaster VERSION 0.1.0 DESCRIPTION "CANopen master daemon for Linux SocketCAN" LANGUAGES C CXX)

option(BUILD_TESTING "Build the tests" ON)
option(CANMASTER_WERROR "Treat compiler warnings as errors" OFF)
set(CANMASTER_SANITIZE "" CACHE STRING "Sanitizers to build with, as in address,undefined")

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_C_STANDARD 11)
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
set(CMAKE_LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib)
include(GNUInstallDirs)

add_compile_options(-Wall -Wextra -Wshadow -Wno-missing-field-initializers)
if(CANMASTER_WERROR)
  add_compile_options(-Werror)
endif()
if(CANMASTER_SANITIZE)
  add_compile_options(-fsanitize=${CANMASTER_SANITIZE} -fno-sanitize-recover=all -D_GLIBCXX_ASSERTIONS)
  add_link_options(-fsanitize=${CANMASTER_SANITIZE})
endif()

find_package(fmt REQUIRED)
find_package(nlohmann_json 3.11 REQUIRED)

# A static library of every source below the current folder that links only what it may use.
function(canmaster_library name)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
  list(FILTER sources EXCLUDE REGEX "/main\\.cpp$")
  add_library(${name} STATIC ${sources})
  target_include_directories(${name} PUBLIC ${PROJECT_SOURCE_DIR})
  target_compile_definitions(${name} PRIVATE CANMASTER_VERSION="${PROJECT_VERSION}")
  target_link_libraries(${name} ${ARGN})
endfunction()

add_subdirectory(dcf)

add_subdirectory(master/device)

if(BUILD_TESTING)
  enable_testing()
  add_subdirectory(tests)
endif()
