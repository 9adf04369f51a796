find_package(PkgConfig REQUIRED)
pkg_check_modules(mnl REQUIRED IMPORTED_TARGET GLOBAL libmnl)

canmaster_library(cm_bus PUBLIC cm_device PRIVATE PkgConfig::mnl)
