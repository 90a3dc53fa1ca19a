"""Finding waves and moving them to the best fit."""
