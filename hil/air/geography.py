"""Latitude and longitude as metres on a flat map, which is good to 0.5% across a town."""

import numpy as np

from hil.air.site import Floats

_METRES_PER_DEGREE = 111_195.0


def to_metres(latitudes: Floats, longitudes: Floats) -> Floats:
    """A row of east and north for each point, from the south-west corner of them all."""
    east_degrees = (longitudes - longitudes[0] + 180) % 360 - 180  # across the date line too
    east_degrees *= np.cos(np.radians(np.median(latitudes)))
    points_m: Floats = np.column_stack([east_degrees, latitudes]) * _METRES_PER_DEGREE
    points_m -= points_m.min(axis=0)
    return points_m
