"""The queries of the LDBC Social Network Benchmark, Interactive v1, on traverse and Ladybug.

It is not an audited LDBC run: the generator and the driver are ours, and the data is invented.
"""
