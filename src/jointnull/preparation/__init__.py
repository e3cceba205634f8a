"""The steps between the data as they were given and the data that are tested."""
