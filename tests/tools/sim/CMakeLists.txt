canmaster_tests(sim cm_sim)
