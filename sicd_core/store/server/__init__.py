"""The MongoDB server, embedded or not, and the connection to it."""
