"""The twin of the Keysight E8257D PSG, and the cables that join it to the analyser's twin."""
