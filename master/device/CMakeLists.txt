canmaster_library(cm_device PUBLIC cm_dcf)
