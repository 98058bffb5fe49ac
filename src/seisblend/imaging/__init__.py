"""Image blended data, by least-squares shot-profile migration in 2D."""

from seisblend.imaging.born import BlendedBorn, Born, SupershotBorn
from seisblend.imaging.direct_wave import estimate_wavelet
from seisblend.imaging.inversion import GatherSSA, Image, least_squares
from seisblend.imaging.mute import Mute
from seisblend.imaging.reflections import migrate
from seisblend.imaging.scene import Scene
from seisblend.imaging.wavelet import Wavelet, ricker

__all__ = [
    "BlendedBorn",
    "Born",
    "GatherSSA",
    "Image",
    "Mute",
    "Scene",
    "SupershotBorn",
    "Wavelet",
    "estimate_wavelet",
    "least_squares",
    "migrate",
    "ricker",
]
