"""Transforms from uniforms to standard normals."""

from qmcx.normals.box_muller import BoxMuller
from qmcx.normals.inverse import Inverse
from qmcx.normals.marsaglia_bray import MarsagliaBray
from qmcx.normals.moro import Moro
from qmcx.normals.polar import Polar

__all__ = ["BoxMuller", "Inverse", "MarsagliaBray", "Moro", "Polar"]
