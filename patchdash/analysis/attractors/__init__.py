"""Where can orbits end up, from any start?"""
