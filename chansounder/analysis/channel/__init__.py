"""The channel at one site: its paths, clusters, spectra, fading and correlation."""
