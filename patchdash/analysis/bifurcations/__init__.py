"""How do equilibria and cycles change with a parameter?"""
