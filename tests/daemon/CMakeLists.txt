canmaster_tests(daemon cm_daemon)
