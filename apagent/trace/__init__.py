"""Traces: what radios read, kept raw so that a replay exercises the estimator.

A trace is JSON Lines, gzipped or not: a header with the version, then one entry a line.
`entries` defines them, `codec` turns them into JSON, `writer` and `reader` stream them, and `air`
answers what a trace says of any channel at any time. `recorder` tours the channels to make one, and
`replay` plays one to a real radio. docs/recordings.md describes the format.
"""
