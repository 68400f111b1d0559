"""What is simulated: laws, geometry, loads, scatter and units. No input or output."""
