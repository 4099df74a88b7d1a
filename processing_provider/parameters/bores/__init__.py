"""Parameters for dated records at named bores. Start with `records.read_readings`."""
