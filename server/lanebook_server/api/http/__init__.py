"""The HTTP door: the Connect protocol, the files of the page, and the probes."""
