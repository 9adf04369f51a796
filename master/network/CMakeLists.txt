canmaster_library(cm_network PUBLIC cm_device)
