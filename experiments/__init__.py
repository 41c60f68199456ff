"""One module per study, shipped as `xlmimo.experiments`."""
