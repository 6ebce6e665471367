"""The one model of the noise. The simulator draws from it, the solver weights by it, and the scheduler avoids it."""
