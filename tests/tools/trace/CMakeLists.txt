canmaster_tests(trace cm_trace)
