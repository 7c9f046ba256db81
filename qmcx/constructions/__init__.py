"""Ways to build Brownian paths from independent normals."""

from qmcx.constructions.active_subspace import ActiveSubspace
from qmcx.constructions.bridge import Bridge
from qmcx.constructions.pca import PCA
from qmcx.constructions.sequential import Sequential

__all__ = ["PCA", "ActiveSubspace", "Bridge", "Sequential"]
