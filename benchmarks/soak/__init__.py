"""Kill, disturb and stop real `chansounder run` processes that measure twins over loopback, and check what is left."""
