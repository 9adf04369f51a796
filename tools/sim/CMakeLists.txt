canmaster_library(cm_sim PUBLIC cm_device)
