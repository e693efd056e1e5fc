"""Where dx/dt = F(x) comes to rest."""
