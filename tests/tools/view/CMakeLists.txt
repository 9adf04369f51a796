canmaster_tests(view cm_view)
