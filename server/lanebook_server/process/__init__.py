"""Start-up and shutdown: settings, wiring, compiling, and the embedded store and workers."""
