"""Ways to build Brownian paths from independent normals."""
