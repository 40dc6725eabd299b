"""What happens at each point of a grid of parameters or starts?"""
