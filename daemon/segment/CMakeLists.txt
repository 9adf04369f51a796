canmaster_library(cm_segment PUBLIC cm_network PRIVATE cm_channel)
