"""Campaign files, scans, rigs, the scheduler, capture files and importers."""
