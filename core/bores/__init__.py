"""Bores and wells, and what is recorded at them through time.

Start with `matching`, which gives each measurement its bore. `histories` interpolates readings to
chosen dates, `pumping` sums volumes by period, and `bore_files` reads and writes PEST's files.
"""
