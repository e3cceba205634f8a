"""The stages of the workflow, as functions from files to files."""
