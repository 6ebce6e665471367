"""What a schedule is worth: its score, and the quotas that it must meet."""
