"""What an editor needs to choose and to move scans by hand."""
