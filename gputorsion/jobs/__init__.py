"""The jobs that the command line and Python both call: each reads its input, runs a study and writes what it found."""
