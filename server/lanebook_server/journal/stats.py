"""What a journal counts. Each field is a metric."""

from dataclasses import dataclass


@dataclass
class Stats:
    commits: int = 0
    conflicts: int = 0
    reloads: int = 0
    snapshots: int = 0
    data_losses: int = 0
