canmaster_library(cm_sim_host PUBLIC cm_sim cm_bus cm_client)
