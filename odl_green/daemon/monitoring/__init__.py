"""What a running daemon shows of itself. Nothing here can change it."""
