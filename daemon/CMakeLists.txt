add_subdirectory(bus)
add_subdirectory(client)
