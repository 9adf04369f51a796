add_subdirectory(bus)
add_subdirectory(client)
add_subdirectory(segment)
