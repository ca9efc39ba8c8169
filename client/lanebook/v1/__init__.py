"""Stubs generated from `protos/lanebook/v1`."""
