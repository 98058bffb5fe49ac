"""Image blended data directly, by least-squares shot-profile migration in 2D."""

from seisblend.imaging.born import BlendedBorn, Born, SupershotBorn
from seisblend.imaging.inversion import GatherSSA, Image, least_squares
from seisblend.imaging.scene import Scene
from seisblend.imaging.wavelet import Wavelet, ricker

__all__ = [
    "BlendedBorn",
    "Born",
    "GatherSSA",
    "Image",
    "Scene",
    "SupershotBorn",
    "Wavelet",
    "least_squares",
    "ricker",
]
