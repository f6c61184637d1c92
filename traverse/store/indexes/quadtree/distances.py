"""How far a point is from the nearest part of each box: planar, or along great circles."""

import numpy as np

from traverse._util.arrays import Array

EARTH_RADIUS = 6_371_008.8
"""The mean radius, in metres."""

Point = tuple[float, float]


def planar(point: Point, west: Array, south: Array, east: Array, north: Array) -> Array:
    x, y = point
    return np.asarray(np.hypot(np.clip(x, west, east) - x, np.clip(y, south, north) - y))


def geographic(point: Point, west: Array, south: Array, east: Array, north: Array) -> Array:
    longitude, latitude = point[0], np.radians(point[1])
    south, north = np.radians(south), np.radians(north)
    # The nearest part lies on the box's nearest meridian: at an end, or at the foot of the normal.
    apart = np.minimum(*(np.abs((side - longitude + 180) % 360 - 180) for side in (west, east)))
    apart = np.radians(np.where((west <= longitude) & (longitude <= east), 0.0, apart))
    foot = np.arctan2(np.sin(latitude), np.cos(latitude) * np.cos(apart)).clip(south, north)
    latitudes = np.stack((south, north, foot))
    across = np.cos(latitude) * np.cos(latitudes) * np.sin(apart / 2) ** 2
    haversines = (np.sin((latitudes - latitude) / 2) ** 2 + across).min(axis=0)
    return np.asarray(2 * EARTH_RADIUS * np.arcsin(np.sqrt(haversines.clip(0, 1))))
