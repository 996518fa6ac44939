"""Published genetic algorithms, each as its authors describe it."""

from wdsopt.sizing.methods.presets.fan import Fan
from wdsopt.sizing.methods.presets.ganeo import Ganeo
from wdsopt.sizing.methods.presets.ivetic import Ivetic

PRESETS = (Fan, Ganeo, Ivetic)
