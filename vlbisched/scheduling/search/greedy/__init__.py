"""The forward pass: fill a session in order of time, each scan the best that a Kalman filter can see."""
