add_executable(bottling_plc bottling.c)
target_link_libraries(bottling_plc PRIVATE canmaster::canmaster)
