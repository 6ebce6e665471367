"""What the antennas can do: pointing, slews, SNR, and the timeline that holds them to it."""
