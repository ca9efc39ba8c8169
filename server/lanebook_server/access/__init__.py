"""Who may call: transport security, bearer tokens, and the least role of each RPC."""
