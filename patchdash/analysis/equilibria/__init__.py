"""Where can the system rest, and is it stable there?"""
