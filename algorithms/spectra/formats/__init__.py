"""The readers of spectra. Each gives `RawSpectra`, which `conversion` makes a library of."""
