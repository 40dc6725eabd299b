"""Where, in a plane of two parameters, does the behaviour change?"""
