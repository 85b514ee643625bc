"""What the strategies that route one demand at a time share: the search, the bookings and the limits."""
