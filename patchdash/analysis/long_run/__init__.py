"""Where does an orbit end up?"""
