"""What the residual editor shows of a session, as plain data."""
