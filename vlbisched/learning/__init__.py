"""What real sessions and station logs show of stations and sources."""
