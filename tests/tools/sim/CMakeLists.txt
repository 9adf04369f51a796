canmaster_tests(sim cm_sim cm_network)
