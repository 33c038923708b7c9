"""Signal processing: windows, filters, spectra, covariances, montages, artifact gates and checks of the electrodes."""
