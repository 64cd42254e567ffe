"""Random mixes of everyday events, and the judges of what TimeRec makes of them.

`cases.case_of` makes a case from a seed, and `examine.examine` lists its faults. `benchmarks.worst_day` runs many.
"""
