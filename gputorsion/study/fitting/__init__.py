"""From a measured torsion test to a material law."""
