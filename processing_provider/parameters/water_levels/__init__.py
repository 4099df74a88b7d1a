"""The parameters of every algorithm that kriges with a drift.

Start at `surface`, which declares them and reads them into a fitted model. It uses `drift` for the
terms of the drift, and that uses `stresses` for the layers of wells, lines, ponds and rivers.
"""
