"""Results for people to read: as tables in the terminal, and as one HTML page."""
