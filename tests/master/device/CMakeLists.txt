canmaster_tests(device cm_device)
