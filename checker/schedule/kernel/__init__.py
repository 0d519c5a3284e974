"""The inner loops. The same source runs as plain Python, and compiled by numba.

So it keeps to what both can do: functions over flat tables of records, which are indexed and never
resized, sliced or copied. Both ways give the same results, to the last bit.
"""
