"""From the frames that a monitor interface hears to a `Capture`.

`radiotap` reads the header that the driver puts before each frame, `airtime` says how long the
frame took, `tally` says whose it was and adds up, and `beacons` and `elements` name the
neighbours. Frames come from strangers: nothing here raises on them, and every table is bounded.
"""
