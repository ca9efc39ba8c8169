"""The rules by which a network is shared: quotas, timetables and repeating bookings.

These are plain values and functions. Times are Unix seconds, unless they are called local.
"""
