"""Where pickles of release 0.1 look for these."""

from fastrv._samplers.resampling import Resample, importance_resample

__all__ = ["Resample", "importance_resample"]
