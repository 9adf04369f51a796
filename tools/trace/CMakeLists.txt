canmaster_library(cm_trace PUBLIC cm_network cm_bus)
