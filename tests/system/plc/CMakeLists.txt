# A project of its own, as a user would write it for the installed package.
cmake_minimum_required(VERSION 3.25)
project(plc C)
find_package(canmaster REQUIRED)
add_executable(with-cmake plc.c)
target_link_libraries(with-cmake PRIVATE canmaster::canmaster)
