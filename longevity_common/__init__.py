"""What every other package needs: errors, array types, lazy names and notebook tables."""
