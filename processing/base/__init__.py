"""What every part of processing needs: angles, errors and notices."""
