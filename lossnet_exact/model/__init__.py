"""What a network is: its parts and their validation. Nothing here solves anything."""
