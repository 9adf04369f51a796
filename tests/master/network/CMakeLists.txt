canmaster_tests(network cm_network)
