"""Wavelet phase harmonic covariances: one plan, read by a torch definition and by a CPU kernel."""
