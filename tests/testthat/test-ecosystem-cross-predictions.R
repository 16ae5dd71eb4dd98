local_cross_data()

test_cross(slow_packages)
