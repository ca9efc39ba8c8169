"""The network that paths with ends form, and searches for routes in it.

Nothing here knows what is booked: a search asks its caller about each link that it reaches.
"""
