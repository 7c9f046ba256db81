"""Transforms from uniforms to standard normals."""
