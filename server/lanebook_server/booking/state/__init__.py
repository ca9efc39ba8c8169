"""What a server keeps of each path: its shard, indexes and stored records."""
