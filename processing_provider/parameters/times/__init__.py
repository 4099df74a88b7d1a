"""Parameters about time that several algorithms share.

`clock` has the unit of time, `dates` a list or series of dates, and `events` the field that parts
rounds of measurements. The parsing itself is in `core.tables`.
"""
