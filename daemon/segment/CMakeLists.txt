canmaster_library(cm_segment PUBLIC cm_device cm_network PRIVATE cm_channel)
