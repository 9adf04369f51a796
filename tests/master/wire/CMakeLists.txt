canmaster_tests(wire cm_network cm_sim)
