"""The gRPC face of the server: a servicer for each service, which translates and delegates."""
